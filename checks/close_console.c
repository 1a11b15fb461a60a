/* Runs mbrtu.exe with the same arguments, and "closes its console" once a file named close exists.
 *
 * Wine has no window to close, so this does what Windows does: it runs the program's handlers in a
 * new thread, and ends the program when they return. It leaves out Windows' limit of 5 s. */

#include <windows.h>

int main(void) {
    STARTUPINFOA startup = {.cb = sizeof startup};
    PROCESS_INFORMATION child;
    if (!CreateProcessA("mbrtu.exe", GetCommandLineA(), NULL, NULL, TRUE, 0, NULL, NULL, &startup,
                        &child)) {
        return 2;
    }
    while (!DeleteFileA("close") && WaitForSingleObject(child.hProcess, 10) == WAIT_TIMEOUT) {
    }

    void *routine = GetProcAddress(GetModuleHandleA("kernelbase.dll"), "CtrlRoutine");
    HANDLE handlers =
        CreateRemoteThread(child.hProcess, NULL, 0, routine, (void *)CTRL_CLOSE_EVENT, 0, NULL);
    if (routine == NULL || handlers == NULL) {
        TerminateProcess(child.hProcess, 3);
        return 3;
    }
    WaitForSingleObject(handlers, INFINITE);
    /* That thread also ends when the program exits by itself, a moment before the rest of it. */
    if (WaitForSingleObject(child.hProcess, 2000) == WAIT_TIMEOUT) {
        TerminateProcess(child.hProcess, 4);
        return 4;
    }

    DWORD status = 0;
    GetExitCodeProcess(child.hProcess, &status);
    return (int)status;
}
