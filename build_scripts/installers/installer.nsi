; Installs for one user, with no administrator's rights. windows.py defines the values in ${...}.
;   setup.exe /S [/D=C:\any folder]   installs or upgrades in silence
;   Uninstall.exe /S                  removes the program, and nothing else
; Exit status: 0 done, 1 cancelled, 2 failed, 3 U-DESPE is running.

Target ${TARGET}
RequestExecutionLevel user
ManifestDPIAware true
SetCompressor /SOLID lzma
AllowSkipFiles off

!include FileFunc.nsh
!include LogicLib.nsh
!include MUI2.nsh
!include x64.nsh

!define NAME "U-DESPE"
!define ENTRY "Software\Microsoft\Windows\CurrentVersion\Uninstall\${NAME}"
!define CLASSES "Software\Classes"
!define STUDY "UDESPE.Study"

Name "${NAME} ${VERSION}"
OutFile "${OUTPUT}"
BrandingText "Decision support, not a validated medical device"
InstallDir "$LOCALAPPDATA\Programs\${NAME}"
InstallDirRegKey HKCU "${ENTRY}" InstallLocation

VIProductVersion "${VERSION}.0"
VIAddVersionKey ProductName "${NAME}"
VIAddVersionKey FileDescription "${NAME} installer"
VIAddVersionKey FileVersion "${VERSION}"
VIAddVersionKey LegalCopyright "See THIRD-PARTY-NOTICES.txt"

!define MUI_ICON "${ICON}"
!define MUI_UNICON "${ICON}"
!define MUI_DIRECTORYPAGE_TEXT_TOP "${NAME} is installed for you alone, and needs neither an administrator nor a \
network. An earlier version is replaced. Your studies and settings are kept."
!define MUI_FINISHPAGE_RUN "$INSTDIR\${NAME}.exe"
!define MUI_FINISHPAGE_TEXT "${NAME} is in the Start menu.$\r$\n$\r$\nTo check this installation and get a \
qualification report, choose Help > Self-test."
!define MUI_UNCONFIRMPAGE_TEXT_TOP "${NAME} will be removed. Your studies are left where they are."
!insertmacro MUI_PAGE_DIRECTORY
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

!macro Stop STATUS MESSAGE
  MessageBox MB_ICONSTOP "${MESSAGE}" /SD IDOK
  SetErrorLevel ${STATUS}
  Quit
!macroend

; A program that is running cannot be opened for writing. Replacing half of its files would break it.
!macro RequireClosed PROGRAM
  ${DoWhile} ${FileExists} "${PROGRAM}"
    ClearErrors
    FileOpen $0 "${PROGRAM}" a
    ${IfNot} ${Errors}
      FileClose $0
      ${Break}
    ${EndIf}
    ${If} ${Cmd} `MessageBox MB_RETRYCANCEL|MB_ICONEXCLAMATION "Close ${NAME}, then press Retry." /SD IDCANCEL IDCANCEL`
      SetErrorLevel 3
      Quit
    ${EndIf}
  ${Loop}
!macroend

; An earlier version's own uninstaller knows its files. One of them left among the new could be loaded in their place.
!macro RemoveEarlier FOLDER
  ${If} ${FileExists} "${FOLDER}\Uninstall.exe"
  ${AndIf} ${FileExists} "${FOLDER}\${NAME}.exe"
    !insertmacro RequireClosed "${FOLDER}\${NAME}.exe"
    !insertmacro RequireClosed "${FOLDER}\udespe.exe"
    DetailPrint "Removing the earlier version"
    StrCpy $0 2
    ExecWait '"${FOLDER}\Uninstall.exe" /S _?=${FOLDER}' $0
    ${If} $0 != 0
      !insertmacro Stop 2 "The earlier version in ${FOLDER} could not be removed."
    ${EndIf}
    Delete "${FOLDER}\Uninstall.exe"
    RMDir "${FOLDER}"
  ${EndIf}
!macroend

Function .onInit
  ${IfNot} ${RunningX64}
    !insertmacro Stop 2 "${NAME} needs 64-bit Windows."
  ${EndIf}
FunctionEnd

Section
  ; Before anything is removed.
  ClearErrors
  CreateDirectory "$INSTDIR"
  GetTempFileName $0 "$INSTDIR"
  ${If} ${Errors}
    !insertmacro Stop 2 "$INSTDIR cannot be written. Choose a folder of your own."
  ${EndIf}
  Delete $0
  !insertmacro RequireClosed "$INSTDIR\${NAME}.exe"
  !insertmacro RequireClosed "$INSTDIR\udespe.exe"

  ReadRegStr $1 HKCU "${ENTRY}" InstallLocation
  ${If} $1 != ""
    !insertmacro RemoveEarlier $1
  ${EndIf}
  !insertmacro RemoveEarlier $INSTDIR

  ClearErrors
  SetOutPath "$INSTDIR"
  WriteUninstaller "$INSTDIR\Uninstall.exe"
  File /r "${PAYLOAD}${SEPARATOR}*"
  ${If} ${Errors}
    !insertmacro Stop 2 "Not every file could be written to $INSTDIR. Is the disk full?"
  ${EndIf}
  CreateShortcut "$SMPROGRAMS\${NAME}.lnk" "$INSTDIR\${NAME}.exe"

  WriteRegStr HKCU "${CLASSES}\.udespe" "" "${STUDY}"
  ; Other programs use .toml too. U-DESPE is always offered under Open with, and takes the double click if none has it.
  WriteRegStr HKCU "${CLASSES}\${STUDY}" "" "${NAME} study"
  WriteRegStr HKCU "${CLASSES}\${STUDY}\DefaultIcon" "" "$INSTDIR\${NAME}.exe,0"
  WriteRegStr HKCU "${CLASSES}\${STUDY}\shell\open\command" "" '"$INSTDIR\${NAME}.exe" "%1"'
  ReadRegStr $0 HKCR ".toml" ""
  ${If} $0 == ""
    ReadRegStr $0 HKCU "${CLASSES}\.toml" ""
  ${EndIf}
  ${If} $0 == ""
    WriteRegStr HKCU "${CLASSES}\.toml" "" "${STUDY}"
  ${EndIf}
  WriteRegStr HKCU "${CLASSES}\.toml\OpenWithProgids" "${STUDY}" ""
  ${RefreshShellIcons}

  WriteRegStr HKCU "${ENTRY}" DisplayName "${NAME}"
  WriteRegStr HKCU "${ENTRY}" DisplayVersion "${VERSION}"
  WriteRegStr HKCU "${ENTRY}" DisplayIcon "$INSTDIR\${NAME}.exe"
  WriteRegStr HKCU "${ENTRY}" InstallLocation "$INSTDIR"
  WriteRegStr HKCU "${ENTRY}" UninstallString '"$INSTDIR\Uninstall.exe"'
  WriteRegStr HKCU "${ENTRY}" QuietUninstallString '"$INSTDIR\Uninstall.exe" /S'
  WriteRegDWORD HKCU "${ENTRY}" EstimatedSize ${KIB}
  WriteRegDWORD HKCU "${ENTRY}" NoModify 1
  WriteRegDWORD HKCU "${ENTRY}" NoRepair 1
SectionEnd

Section Uninstall
  !insertmacro RequireClosed "$INSTDIR\${NAME}.exe"
  !insertmacro RequireClosed "$INSTDIR\udespe.exe"
  SetOutPath "$TEMP"
  !include "${REMOVAL}"
  Delete "$INSTDIR\Uninstall.exe"
  RMDir "$INSTDIR"
  Delete "$SMPROGRAMS\${NAME}.lnk"

  ReadRegStr $0 HKCU "${CLASSES}\.toml" ""
  ${If} $0 == "${STUDY}"
    DeleteRegValue HKCU "${CLASSES}\.toml" ""
  ${EndIf}
  DeleteRegValue HKCU "${CLASSES}\.toml\OpenWithProgids" "${STUDY}"
  DeleteRegKey /ifempty HKCU "${CLASSES}\.toml\OpenWithProgids"
  DeleteRegKey /ifempty HKCU "${CLASSES}\.toml"
  DeleteRegKey HKCU "${CLASSES}\.udespe"
  DeleteRegKey HKCU "${CLASSES}\${STUDY}"
  DeleteRegKey HKCU "${ENTRY}"
  ${RefreshShellIcons}
SectionEnd
