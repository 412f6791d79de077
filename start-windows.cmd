@echo off
rem Double-click this. It installs tacroom if that is needed, and starts it.
rem No path is used inside brackets, where one such as "tacroom (1)" would end the block.
setlocal
title tacroom
if not exist "%~dp0start.py" goto still_zipped

rem Where there is no Python, Windows has a python.exe that only points to the Store, and fails.
set "TRY=import sys, ensurepip; sys.exit(sys.version_info.minor in range(9))"
set RUNNER=py -3
%RUNNER% -c "%TRY%" <nul >nul 2>nul
if "%errorlevel%"=="0" goto run
set RUNNER=python
%RUNNER% -c "%TRY%" <nul >nul 2>nul
if "%errorlevel%"=="0" goto run
set RUNNER=uv run
uv --version <nul >nul 2>nul
if "%errorlevel%"=="0" goto run

set "UV_UNMANAGED_INSTALL=%LOCALAPPDATA%\tacroom\uv"
set UV_NO_CACHE=1
set RUNNER="%UV_UNMANAGED_INSTALL%\uv.exe" run
if exist "%UV_UNMANAGED_INSTALL%\uv.exe" goto run
echo Fetching uv from its makers, astral.sh. It will fetch Python.
powershell -NoProfile -ExecutionPolicy ByPass -Command "irm https://astral.sh/uv/0.13.15/install.ps1 | iex" <nul
if exist "%UV_UNMANAGED_INSTALL%\uv.exe" goto run
echo uv could not be fetched. Connect to the internet, or install Python from python.org, and start again.
set STATUS=2
goto failed

:still_zipped
echo The rest of tacroom is not beside this file. Right-click the ZIP file, choose Extract All, and start it from there.
set STATUS=2
goto failed

:run
%RUNNER% "%~dp0start.py" %*
set STATUS=%errorlevel%
if "%STATUS%"=="0" exit /b 0

:failed
rem A window that was opened by a double-click would close before the message could be read.
if "%~1"=="" pause
exit /b %STATUS%
