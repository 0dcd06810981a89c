import { existsSync } from 'node:fs'
import { mkdir, mkdtemp, readdir, rename, rm, writeFile } from 'node:fs/promises'
import path from 'node:path'
import { extract } from 'zip-lib'
import { downloadArtifact, ElectronDownloadCacheMode, HTTPError } from '@electron/get'
import { Presets, SingleBar } from 'cli-progress'
import { EnvHttpProxyAgent } from 'undici'
import checksums from '../../../node_modules/electron/checksums.json' with { type: 'json' }
import { codeOf, FedlensError, messageOf } from '../../../shared/basics/errors.ts'
import { lockInFolder } from '../../core/app/folder-lock.ts'
import { parseProxy, withPassword } from '../../core/net/proxy.ts'
import { trustFor } from '../../core/net/trust.ts'
import type { CommonFlags } from '../flags.ts'
import { printNotice } from '../output.ts'
import { isInstalled, markerIn, type ElectronLocation } from './location.ts'

const STAGING = 'partial-'
const IDLE_TIMEOUT_SECONDS = 60

const { env } = process

const remove = (file: string) => rm(file, { recursive: true, force: true })

/** Puts Electron into its folder, whole or not at all, however many processes ask at once. */
export async function install(location: ElectronLocation, flags: CommonFlags): Promise<void> {
  try {
    await mkdir(location.folder, { recursive: true })
    // A lock that is lost, as in a laptop's sleep, costs a second download at worst: each has its own staging folder.
    const unlock = await lockInFolder(location.folder, 'fetch', () =>
      printNotice('Another Fedlens process is fetching Electron. Waiting for it…'),
    )
    try {
      if (!isInstalled(location)) await fetchInto(location, flags)
    } finally {
      await unlock()
    }
  } catch (error) {
    if (error instanceof FedlensError) throw error
    if (!isInstalled(location)) throw new FedlensError('failed', explainFailure(error, location), { cause: error })
  }
}

async function fetchInto(location: ElectronLocation, flags: CommonFlags): Promise<void> {
  const { folder, version, executable } = location
  printNotice(
    `The window needs Electron ${version}. Fetching it once from ${sourceName()}: about 120 MB, 300 MB unpacked.`,
  )
  printNotice(`Electron goes into ${folder}. The commands, including fedlens serve, work without it.`)
  if (trustsMirror())
    printNotice(
      "The download is checked against that source's own checksums, because electron_use_remote_checksums is set.",
    )

  const leftovers = (await readdir(folder)).filter((name) => name.startsWith(STAGING))
  for (const name of leftovers) await remove(path.join(folder, name))
  const staging = await mkdtemp(path.join(folder, STAGING))
  try {
    const [unpacked, dist] = [path.join(staging, 'dist'), path.join(folder, 'dist')]
    await extract(await download(location, staging, flags), unpacked, { safeSymlinksOnly: true })
    if (!existsSync(path.join(unpacked, executable))) throw new Error(`the archive contains no ${executable}`)
    await remove(dist)
    await rename(unpacked, dist)
    await writeFile(markerIn(location), executable)
  } finally {
    await remove(staging)
  }
}

/** The host that @electron/get will ask. */
function sourceName(): string {
  const mirror = env.npm_config_electron_mirror || env.NPM_CONFIG_ELECTRON_MIRROR || env.ELECTRON_MIRROR
  return mirror ? URL.parse(mirror)?.host || 'ELECTRON_MIRROR' : 'github.com'
}

/** Electron's own variable, for a mirror that serves its own build. */
function trustsMirror(): boolean {
  return Boolean(env.electron_use_remote_checksums || env.npm_config_electron_use_remote_checksums)
}

const withScheme = (proxy: string | undefined) => (proxy && !proxy.includes('://') ? `http://${proxy.trim()}` : proxy)

/** Unlike a probe, the download follows HTTPS_PROXY and NO_PROXY as other programs do. */
function dispatcherFor({ proxy, ca, timeout = IDLE_TIMEOUT_SECONDS }: CommonFlags): EnvHttpProxyAgent {
  if (proxy) parseProxy(proxy)
  const chosen = proxy && withPassword(proxy)
  const tls = { secureContext: trustFor(ca ?? null).fullContext }
  const timeoutMs = Math.ceil(timeout * 1000)
  return new EnvHttpProxyAgent({
    httpProxy: withScheme(chosen ?? env.http_proxy ?? env.HTTP_PROXY),
    httpsProxy: withScheme(chosen ?? env.https_proxy ?? env.HTTPS_PROXY),
    noProxy: proxy ? '' : undefined,
    connect: tls,
    requestTls: tls,
    proxyTls: tls,
    headersTimeout: timeoutMs,
    bodyTimeout: timeoutMs,
  })
}

/** Downloads the release's archive, checks it, and returns its path. */
async function download(location: ElectronLocation, staging: string, flags: CommonFlags): Promise<string> {
  const dispatcher = dispatcherFor(flags)
  const bar = new SingleBar(
    { format: '{bar} {percentage}%', clearOnComplete: true, linewrap: true },
    Presets.shades_classic,
  )
  bar.start(1, 0)
  try {
    return await downloadArtifact({
      version: location.version,
      artifactName: 'electron',
      checksums: trustsMirror() ? undefined : checksums,
      tempDirectory: staging,
      cacheRoot: env.electron_config_cache,
      // `npm ci` empties a clone's folder, so there the archive is worth keeping in Electron's own cache.
      cacheMode: location.isClone ? ElectronDownloadCacheMode.ReadWrite : ElectronDownloadCacheMode.ReadOnly,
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

interface InstallFailure {
  when: (error: unknown) => boolean
  /** `detail` is the error's own message. */
  explain: (detail: string, location: ElectronLocation) => [cause: string, nextStep: string]
}

const matches = (pattern: RegExp) => (error: unknown) => pattern.test(`${codeOf(error)} ${messageOf(error)}`)

const ALTERNATIVES = 'Or name a mirror in ELECTRON_MIRROR, or an unpacked release in ELECTRON_OVERRIDE_DIST_PATH.'

const KNOWN_FAILURES: InstallFailure[] = [
  {
    when: matches(/did not match expected checksum/),
    explain: () => [
      'the download does not match its checksum, and was deleted',
      'Run fedlens again. If this happens again, the mirror or a proxy serves the wrong file: use a different one.',
    ],
  },
  {
    when: matches(/No checksum found/),
    explain: (detail) => [
      `no release is listed for this computer (${detail})`,
      'If you have a build of your own, name its folder in ELECTRON_OVERRIDE_DIST_PATH.',
    ],
  },
  {
    when: (error) => error instanceof HTTPError,
    explain: (detail) => [detail, 'Try again later. If you set ELECTRON_MIRROR, check it: it must end in a slash.'],
  },
  {
    when: matches(/^E(ACCES|PERM|ROFS|NOSPC|DQUOT|NOTDIR|EXIST) E\w+: /),
    explain: (detail, { folder, isClone }) => [
      `${folder} cannot be written (${detail})`,
      `Free some disk space, or get write permission${isClone ? '' : ', or name another folder in XDG_CACHE_HOME'}.`,
    ],
  },
  {
    when: matches(/CERT|UNABLE_TO_VERIFY/),
    explain: (detail) => [
      `the certificate was refused (${detail})`,
      'If a proxy or a mirror uses its own certificate authority, give its certificate with --ca.',
    ],
  },
  {
    when: matches(/Invalid URL|Failed to parse URL|includes credentials|unknown scheme/i),
    explain: () => [
      'the address of the mirror or the proxy cannot be used',
      'ELECTRON_MIRROR and HTTPS_PROXY each take an http:// or https:// URL, and the mirror takes no password.',
    ],
  },
  {
    when: matches(/^(UND_ERR|E[A-Z_]+ )/),
    explain: (detail) => [
      `the connection failed (${detail})`,
      `Run fedlens again once this computer is online. Behind a proxy, set HTTPS_PROXY or give --proxy.\n${ALTERNATIVES}`,
    ],
  },
]

/** `fetch` says only "fetch failed", and keeps the reason in its cause. */
function rootCause(error: unknown): unknown {
  if (error instanceof AggregateError) return rootCause(error.errors[0])
  return error instanceof Error && error.cause instanceof Error ? rootCause(error.cause) : error
}

/** Why Electron could not be fetched, and then on its own line what to do. */
function explainFailure(error: unknown, location: ElectronLocation): string {
  const root = rootCause(error)
  // The URL of a redirect may contain a signature.
  const detail = messageOf(root).replace(/(https?:\/\/[^\s?]+)\?\S*/g, '$1')
  const known = KNOWN_FAILURES.find(({ when }) => when(root))
  const [cause, nextStep] = known?.explain(detail, location) ?? [detail, `Run fedlens again. ${ALTERNATIVES}`]
  return `Electron could not be fetched: ${cause}.\n${nextStep}`
}
