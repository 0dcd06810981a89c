import { downloadArtifact, ElectronDownloadCacheMode } from '@electron/get'
import { Presets, SingleBar } from 'cli-progress'
import { EnvHttpProxyAgent } from 'undici'
// The `electron` package carries its release's checksums. Bundled, they do not depend on whoever serves the download.
import checksums from '../../../node_modules/electron/checksums.json' with { type: 'json' }
import { parseProxy, withPassword } from '../../core/net/proxy.ts'
import { trustFor } from '../../core/net/trust.ts'
import type { CommonFlags } from '../flags.ts'
import type { RuntimeHome } from './runtime-home.ts'

const SILENCE_SECONDS = 60

const { env } = process

/** The host that @electron/get will ask. */
export function sourceName(): string {
  const mirror = env.npm_config_electron_mirror || env.NPM_CONFIG_ELECTRON_MIRROR || env.ELECTRON_MIRROR
  return mirror ? URL.parse(mirror)?.host || 'ELECTRON_MIRROR' : 'github.com'
}

/** Electron's own switch, for a mirror that holds a build of its own. */
export function trustsMirror(): boolean {
  return Boolean(env.electron_use_remote_checksums || env.npm_config_electron_use_remote_checksums)
}

const withScheme = (proxy: string | undefined) => (proxy && !proxy.includes('://') ? `http://${proxy.trim()}` : proxy)

/** Unlike a probe, a download is no viewpoint, so it follows HTTPS_PROXY and NO_PROXY as other programs do. */
function dispatcherFor({ proxy, ca, timeout = SILENCE_SECONDS }: CommonFlags): EnvHttpProxyAgent {
  if (proxy) parseProxy(proxy)
  const chosen = proxy && withPassword(proxy)
  const tls = { secureContext: trustFor(ca ?? null).widest }
  const silenceMs = Math.ceil(timeout * 1000)
  return new EnvHttpProxyAgent({
    httpProxy: withScheme(chosen ?? env.http_proxy ?? env.HTTP_PROXY),
    httpsProxy: withScheme(chosen ?? env.https_proxy ?? env.HTTPS_PROXY),
    noProxy: proxy ? '' : undefined,
    connect: tls,
    requestTls: tls,
    proxyTls: tls,
    headersTimeout: silenceMs,
    bodyTimeout: silenceMs,
  })
}

/** Downloads the release's archive, checks it, and returns its path. */
export async function download(home: RuntimeHome, staging: string, flags: CommonFlags): Promise<string> {
  const dispatcher = dispatcherFor(flags)
  const bar = new SingleBar(
    { format: '{bar} {percentage}%', clearOnComplete: true, linewrap: true },
    Presets.shades_classic,
  )
  bar.start(1, 0)
  try {
    return await downloadArtifact({
      version: home.version,
      artifactName: 'electron',
      checksums: trustsMirror() ? undefined : checksums,
      tempDirectory: staging,
      cacheRoot: env.electron_config_cache,
      // `npm ci` empties a clone's folder, so there the archive is worth keeping in Electron's own cache.
      cacheMode: home.isClone ? ElectronDownloadCacheMode.ReadWrite : ElectronDownloadCacheMode.ReadOnly,
      downloadOptions: {
        dispatcher,
        quiet: true,
        getProgressCallback: ({ percent }: { percent: number }) => bar.update(percent),
      },
    })
  } finally {
    bar.stop()
    await dispatcher.destroy()
  }
}
