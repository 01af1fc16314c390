/* Compiles one shader as wgpu does under DirectX 12 without DXC: `fxc FILE ENTRY_POINT PROFILE`.
 * The compiler is the d3dcompiler_47.dll beside this program. */
#include <windows.h>

#include <d3dcompiler.h>
#include <stdio.h>

int main(int count, char **arguments) {
    static char source[1 << 24];
    FILE *file = count == 4 ? fopen(arguments[1], "rb") : NULL;
    size_t length = file ? fread(source, 1, sizeof source, file) : 0;
    if (length == 0 || length == sizeof source) {
        fputs("usage: fxc FILE ENTRY_POINT PROFILE, with a file of under 16 MiB\n", stderr);
        return 2;
    }
    ID3DBlob *code = NULL, *messages = NULL;
    HRESULT result = D3DCompile(source, length, arguments[1], NULL, NULL, arguments[2], arguments[3],
                                D3DCOMPILE_ENABLE_STRICTNESS, 0, &code, &messages);
    if (FAILED(result)) {
        const char *text = messages ? messages->lpVtbl->GetBufferPointer(messages) : "";
        fprintf(stderr, "%s does not compile (0x%lx):\n%s\n", arguments[1], result, text);
    }
    /* This status makes xargs stop. */
    return FAILED(result) ? 255 : 0;
}
