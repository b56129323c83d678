"""Checks of a result: can it be trusted?"""
