import { HTTPError } from '@electron/get'
import { codeOf, messageOf } from '../../../shared/basics/errors.ts'
import type { RuntimeHome } from './runtime-home.ts'

interface Sign {
  when: (error: unknown) => boolean
  /** `detail` is the error's own words. */
  say: (detail: string, home: RuntimeHome) => [cause: string, nextStep: string]
}

const says = (pattern: RegExp) => (error: unknown) => pattern.test(`${codeOf(error)} ${messageOf(error)}`)

const OTHER_WAYS = 'Or name a mirror in ELECTRON_MIRROR, or an unpacked release in ELECTRON_OVERRIDE_DIST_PATH.'

const SIGNS: Sign[] = [
  {
    when: says(/did not match expected checksum/),
    say: () => [
      'the download does not match its checksum, and was thrown away',
      'Run fedlens again. If this recurs, the mirror or a proxy serves another file: use another.',
    ],
  },
  {
    when: says(/No checksum found/),
    say: (detail) => [
      `no release is listed for this computer (${detail})`,
      'If you have a build of your own, name its folder in ELECTRON_OVERRIDE_DIST_PATH.',
    ],
  },
  {
    when: (error) => error instanceof HTTPError,
    say: (detail) => [detail, 'Try again later. If you set ELECTRON_MIRROR, check it: it must end in a slash.'],
  },
  {
    when: says(/^E(ACCES|PERM|ROFS|NOSPC|DQUOT|NOTDIR|EXIST) E\w+: /),
    say: (detail, { folder, isClone }) => [
      `${folder} cannot be written (${detail})`,
      `Make room there, or get the right to write${isClone ? '' : ', or name another folder in XDG_CACHE_HOME'}.`,
    ],
  },
  {
    when: says(/CERT|UNABLE_TO_VERIFY/),
    say: (detail) => [
      `the certificate was refused (${detail})`,
      "If a proxy or a mirror has an authority of its own, give that authority's certificate with --ca.",
    ],
  },
  {
    when: says(/Invalid URL|Failed to parse URL|includes credentials|unknown scheme/i),
    say: () => [
      'the address of the mirror or the proxy cannot be used',
      'ELECTRON_MIRROR and HTTPS_PROXY each take an http:// or https:// URL, and the mirror takes no password.',
    ],
  },
  {
    when: says(/^(UND_ERR|E[A-Z_]+ )/),
    say: (detail) => [
      `the connection failed (${detail})`,
      `Run fedlens again once this computer is online. Behind a proxy, set HTTPS_PROXY or give --proxy.\n${OTHER_WAYS}`,
    ],
  },
]

/** `fetch` says only "fetch failed", and keeps the reason in its cause. */
function rootCause(error: unknown): unknown {
  if (error instanceof AggregateError) return rootCause(error.errors[0])
  return error instanceof Error && error.cause instanceof Error ? rootCause(error.cause) : error
}

/** Why Electron could not be fetched, and then on its own line what to do. */
export function explainFailure(error: unknown, home: RuntimeHome): string {
  const root = rootCause(error)
  // An address that a download was sent on to may hold a signature.
  const detail = messageOf(root).replace(/(https?:\/\/[^\s?]+)\?\S*/g, '$1')
  const sign = SIGNS.find(({ when }) => when(root))
  const [cause, nextStep] = sign?.say(detail, home) ?? [detail, `Run fedlens again. ${OTHER_WAYS}`]
  return `Electron could not be fetched: ${cause}.\n${nextStep}`
}
