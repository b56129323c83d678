; The AppUserModelID of a shortcut. Windows pins a window by the shortcut that has its ID.
!include LogicLib.nsh
!include Win\COM.nsh
!include Win\Propkey.nsh

; Set the ID in the IPropertyStore at $1.
!macro StoreAppId id
  System::Call 'shlwapi::SHStrDupW(w "${id}", *p .r4)'
  System::Call '*${SYSSTRUCT_PROPERTYKEY}(${PKEY_AppUserModel_ID})p.r2'
  System::Call '*${SYSSTRUCT_PROPVARIANT}(${VT_LPWSTR},,&i8 $4)p.r3'
  ${IPropertyStore::SetValue} $1 '($2,$3)'
  ${IPropertyStore::Commit} $1 ""
  System::Call 'ole32::PropVariantClear(p $3)'
  System::Free $2
  System::Free $3
!macroend

; If a step fails, the shortcut stays as it was, and still starts the program.
!macro SetAppId shortcut id
  !insertmacro ComHlpr_CreateInProcInstance ${CLSID_ShellLink} ${IID_IShellLink} r0 ""
  ${If} $0 P<> 0
    ${IUnknown::QueryInterface} $0 '("${IID_IPropertyStore}",.r1)'
    ${IUnknown::QueryInterface} $0 '("${IID_IPersistFile}",.r5)'
    ${If} $1 P<> 0
    ${AndIf} $5 P<> 0
      StrCpy $6 "${shortcut}" ; in a register, quotes and brackets in a path are harmless
      ${IPersistFile::Load} $5 '(r6,${STGM_READWRITE}).r2'
      ${If} $2 = 0
        !insertmacro StoreAppId "${id}"
        ${IPersistFile::Save} $5 '(r6,1)'
      ${EndIf}
    ${EndIf}
    !insertmacro ComHlpr_SafeRelease $1
    !insertmacro ComHlpr_SafeRelease $5
    ${IUnknown::Release} $0 ""
  ${EndIf}
!macroend
