// The child runs native code and custom schemes, and gets its secrets over IPC. So it inherits only what it needs.

const NEEDED = [
  // The system, its folders and its language.
  'PATH|HOME|USER|LOGNAME|TMPDIR|TMP|TEMP|TZ|LANG|LANGUAGE|LC_\\w+|XDG_\\w+|FILIGREE_CACHE',
  // Windows cannot load a library or resolve a name without some of these.
  'SYSTEM(ROOT|DRIVE)|WINDIR|COMSPEC|PATHEXT|OS|USER(PROFILE|NAME|DOMAIN)|HOME(DRIVE|PATH)|(LOCAL)?APPDATA',
  'ALLUSERSPROFILE|(COMMON)?PROGRAM(DATA|FILES|W6432)(\\(X86\\))?|PROCESSOR_\\w+|NUMBER_OF_PROCESSORS',
  // Node, and where libraries are found.
  '(NODE|UV|LD|DYLD|NIX_LD|MALLOC|GLIBC)(_\\w+)?|__CF_USER_TEXT_ENCODING',
  // Proxies and certificates.
  '(HTTPS?|ALL|NO)_PROXY|(NIX_)?SSL_CERT_(FILE|DIR)|OPENSSL_\\w+',
  // The model's runtime, and the drivers of GPUs.
  '(ORT|OMP|KMP|MKL|CUDA|CUDNN|CUBLAS|NVIDIA|VK|VULKAN|DAWN|MESA|LIBGL|EGL|GALLIUM|DRI|RADV|AMD|ROCR|HIP|HSA|INTEL|MTL)_\\w+',
  '__(NV|VK|GLX?|EGL)_\\w+|(WAYLAND_)?DISPLAY|XAUTHORITY|WSL_\\w+',
];
const IS_NEEDED = new RegExp(`^(${NEEDED.join('|')})$`, 'i');
/** Such as NODE_AUTH_TOKEN and NVIDIA_API_KEY. */
const IS_SECRET = /TOKEN|KEY|SECRET|PASSW|CREDENTIAL|_AUTH/i;

export function childEnvironment(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const kept = Object.entries(env).filter(([name]) => IS_NEEDED.test(name) && !IS_SECRET.test(name));
  return { ...Object.fromEntries(kept), ELECTRON_RUN_AS_NODE: '1', ORT_DISABLE_TELEMETRY: '1' };
}
