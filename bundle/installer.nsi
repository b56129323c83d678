; The Windows setup program, for one user and with no administrator. installer.py compiles it.
Unicode true
Target amd64-unicode
ManifestDPIAware true
RequestExecutionLevel user
SetCompressor /SOLID lzma

!define NAME "SRA Desktop"
!define LISTED "Software\Microsoft\Windows\CurrentVersion\Uninstall\SRADesktop"
!define WINDOW "$INSTDIR\program\pythonw.exe"
!define START "-I -m sra_desktop.gui"
!define ICON "$INSTDIR\program\icon.ico"

!include LogicLib.nsh
!include MUI2.nsh
!include WinVer.nsh
!include shortcut.nsh

Name "${NAME}"
OutFile "${SETUP}"
InstallDir "$LOCALAPPDATA\Programs\${NAME}"
InstallDirRegKey HKCU "${LISTED}" InstallLocation
BrandingText "${NAME} ${VERSION}"
VIProductVersion "${VERSION}.0"
VIAddVersionKey ProductName "${NAME}"
VIAddVersionKey FileDescription "${NAME} setup"
VIAddVersionKey FileVersion "${VERSION}"
VIAddVersionKey LegalCopyright "See NOTICES.txt"

!define MUI_ICON "${WORK}/icon.ico"
!define MUI_UNICON "${WORK}/icon.ico"
!define MUI_WELCOMEPAGE_TEXT "This installs ${NAME} ${VERSION} for you alone, and needs no \
  administrator.$\n$\nIt replaces any earlier version. Your own files are left as they are."
!define MUI_FINISHPAGE_RUN
!define MUI_FINISHPAGE_RUN_FUNCTION Open
!define MUI_UNCONFIRMPAGE_TEXT_TOP "This removes the program. Your own files are left as they are."
!insertmacro MUI_PAGE_WELCOME
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

; A program that is running cannot be opened for writing.
!macro WaitUntilClosed program
  ${DoWhile} ${FileExists} "$INSTDIR\program\${program}"
    ClearErrors
    FileOpen $0 "$INSTDIR\program\${program}" a
    ${IfNot} ${Errors}
      FileClose $0
      ${Break}
    ${EndIf}
    ${If} ${Cmd} `MessageBox MB_RETRYCANCEL|MB_ICONEXCLAMATION \
        "${NAME} is open. Save your work and close it, and then choose Retry." /SD IDCANCEL IDCANCEL`
      SetErrorLevel 2
      Quit
    ${EndIf}
  ${Loop}
!macroend

!macro Describe root classes ending kind description
  WriteRegStr ${root} "${classes}${ending}" "" "${kind}"
  WriteRegStr ${root} "${classes}${kind}" "" "${description}"
  WriteRegStr ${root} "${classes}${kind}\DefaultIcon" "" "${ICON}"
  WriteRegStr ${root} "${classes}${kind}\Application" ApplicationName "${NAME}"
  WriteRegStr ${root} "${classes}${kind}\shell\open\command" "" '"${WINDOW}" ${START} "%1"'
!macroend

!macro Associate ending kind description
  ReadRegStr $0 HKCU "Software\Classes\${ending}" ""
  ${If} $0 != "${kind}"
    WriteRegStr HKCU "Software\Classes\${kind}" Earlier $0
  ${EndIf}
  !insertmacro Describe HKCU "Software\Classes\" ${ending} ${kind} "${description}"
  ; Windows now shows the user's classes under HKCR too. Wine does not, and looks only there.
  ReadRegStr $0 HKCR "${kind}" ""
  ${If} $0 == ""
    !insertmacro Describe HKCR "" ${ending} ${kind} "${description}"
  ${EndIf}
!macroend

; The ending goes back to the program that had it, unless another has taken it since.
!macro Dissociate ending kind
  ReadRegStr $0 HKCU "Software\Classes\${ending}" ""
  ReadRegStr $1 HKCU "Software\Classes\${kind}" Earlier
  ${If} $0 == "${kind}"
    DeleteRegValue HKCU "Software\Classes\${ending}" ""
    ${If} $1 != ""
      WriteRegStr HKCU "Software\Classes\${ending}" "" $1
    ${EndIf}
  ${EndIf}
  DeleteRegKey HKCU "Software\Classes\${kind}"
  ReadRegStr $0 HKCR "${ending}" ""
  ${If} $0 == "${kind}"
    DeleteRegValue HKCR "${ending}" ""
    DeleteRegKey HKCR "${kind}"
  ${EndIf}
!macroend

!macro TellExplorer
  System::Call "shell32::SHChangeNotify(i 0x08000000, i 0, p 0, p 0)"
!macroend

Function .onInit
  ${IfNot} ${AtLeastWin10}
  ${OrIfNot} ${AtLeastBuild} 17763
    MessageBox MB_ICONSTOP "${NAME} needs 64-bit Windows 10, version 1809, or newer." /SD IDOK
    Abort
  ${EndIf}
FunctionEnd

Function Open
  SetOutPath "$DOCUMENTS"
  Exec '"${WINDOW}" ${START}'
FunctionEnd

Section
  !insertmacro WaitUntilClosed pythonw.exe
  !insertmacro WaitUntilClosed python.exe
  SetDetailsPrint textonly
  ${If} ${FileExists} "$INSTDIR\Uninstall.exe"
    DetailPrint "Removing the earlier version"
    ExecWait '"$INSTDIR\Uninstall.exe" /S _?=$INSTDIR'
  ${EndIf}
  SetOutPath "$INSTDIR"
  WriteUninstaller "$INSTDIR\Uninstall.exe"
  File /r "${WORK}/${NAME}/*"

  SetOutPath "$DOCUMENTS" ; where the shortcut starts
  CreateShortcut "$SMPROGRAMS\${NAME}.lnk" "${WINDOW}" "${START}" "${ICON}"
  !insertmacro SetAppId "$SMPROGRAMS\${NAME}.lnk" "${APP_ID}"
  !insertmacro Associate .par SRADesktop.Parfile "${NAME} parfile"
  !insertmacro Associate .srarun SRADesktop.Run "${NAME} saved run"
  !insertmacro TellExplorer

  WriteRegStr HKCU "${LISTED}" DisplayName "${NAME}"
  WriteRegStr HKCU "${LISTED}" DisplayVersion "${VERSION}"
  WriteRegStr HKCU "${LISTED}" DisplayIcon "${ICON}"
  WriteRegStr HKCU "${LISTED}" InstallLocation "$INSTDIR"
  WriteRegStr HKCU "${LISTED}" UninstallString '"$INSTDIR\Uninstall.exe"'
  WriteRegStr HKCU "${LISTED}" QuietUninstallString '"$INSTDIR\Uninstall.exe" /S'
  WriteRegDWORD HKCU "${LISTED}" EstimatedSize ${KILOBYTES}
  WriteRegDWORD HKCU "${LISTED}" NoModify 1
  WriteRegDWORD HKCU "${LISTED}" NoRepair 1
SectionEnd

Section Uninstall
  !insertmacro WaitUntilClosed pythonw.exe
  !insertmacro WaitUntilClosed python.exe
  SetDetailsPrint textonly
  !include "${WORK}/removals.nsh"
  Delete "$INSTDIR\Uninstall.exe"
  RMDir "$INSTDIR"
  Delete "$SMPROGRAMS\${NAME}.lnk"
  !insertmacro Dissociate .par SRADesktop.Parfile
  !insertmacro Dissociate .srarun SRADesktop.Run
  !insertmacro TellExplorer
  DeleteRegKey HKCU "${LISTED}"
SectionEnd
