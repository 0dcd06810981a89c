import { z } from 'zod'
import { Realm } from '../app/realm.ts'
import { FedlensError, type ErrorText } from '../basics/errors.ts'
import { isTokenOrKey } from '../basics/redact.ts'

/** Where a homeserver's access token is kept. `obfuscated` is sealed with a key that is no secret. */
const TokenKeeping = z.enum(['encrypted', 'file', 'memory', 'obfuscated'])

const StatusProblem: z.ZodType<ErrorText> = z.object({ text: z.string(), command: z.string().nullable() })

export const Homeserver = z.object({
  id: z.int(),
  realm: Realm,
  url: z.string(),
  /** What `ssh` is given to reach it. `url` is then as that host sees it. */
  sshHost: z.string().nullable().default(null),
  serverName: z.string(),
  userId: z.string().nullable(),
  version: z.string().nullable(),
  tokenKeeping: TokenKeeping,
  tokenFile: z.string().nullable(),
  /** When its whole list was last read. */
  polledAt: z.number().nullable(),
  triageSweepId: z.int().nullable(),
  /** When its last wake started. */
  wokeAt: z.number().nullable(),
})
export type Homeserver = z.infer<typeof Homeserver>

export const ConnectionStatus = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('disconnected'), problem: StatusProblem.nullable() }),
  z.object({ kind: z.literal('connected') }),
  /** The homeserver asked for a pause. */
  z.object({ kind: z.literal('paused'), resumesAt: z.number() }),
  z.object({ kind: z.literal('failing'), problem: StatusProblem, retriesAt: z.number() }),
])
export type ConnectionStatus = z.infer<typeof ConnectionStatus>

/** Who must sign in: a server admin, or any user. */
export type SignInRole = 'admin' | 'user'

/** Whether a sign-in asks for admin rights. They are `refused` if it did, and now goes on without them. */
export const AdminRights = z.enum(['asked', 'not-asked', 'refused'])
export type AdminRights = z.infer<typeof AdminRights>

/** Lets an account of Matrix Authentication Service ask for admin rights. */
export const PROMOTE_IN_MAS = 'mas-cli manage promote-admin USERNAME'

/** Where Synapse listens by default, as its own host sees it. */
export const USUAL_LISTENER = 'http://localhost:8008'

/** No part begins with a dash, and none contains shell syntax: ssh puts both into a ProxyCommand. */
const SSH_USER = /(?:\w[\w.+@-]*@)?/.source
const SSH_NAME = /[\p{L}\d_][\p{L}\d_.+-]*/u.source
const SSH_HOST = new RegExp(`^${SSH_USER}(?:${SSH_NAME}|[\\da-f]*:[\\da-f]*:[\\da-f:.]+)$`, 'iu')
const SSH_AUTHORITY = new RegExp(`^${SSH_USER}(?:${SSH_NAME}|\\[[\\da-f:.]+\\])(?::\\d{1,5})?$`, 'iu')
const MAX_SSH_HOST = 300

/** An SSH host as ssh takes it. People also write `host:port`, which ssh reads only as a URL. */
export function readSshHost(text: string): string {
  const host = text.trim()
  const authority = host.replace(/^ssh:\/\/(.*?)\/?$/, '$1')
  const mayBeHost = host.length <= MAX_SSH_HOST && !isTokenOrKey(host)
  if (mayBeHost && SSH_HOST.test(host)) return host
  if (mayBeHost && SSH_AUTHORITY.test(authority)) return `ssh://${authority}`
  // It is not repeated: it may contain a password.
  throw new FedlensError(
    'invalid-input',
    'That is not an SSH host. Give a name from your SSH configuration, user@host or ssh://user@host:port. ' +
      'Put any options in your SSH configuration.',
  )
}

export type HomeserverAddress = Pick<Homeserver, 'url' | 'sshHost'>

export const isSameAddress = (a: HomeserverAddress, b: HomeserverAddress) => a.url === b.url && a.sshHost === b.sshHost

/** "http://localhost:8008 through SSH to matrix" */
export function describeAddress({ url, sshHost }: HomeserverAddress): string {
  return sshHost === null ? url : `${url} through SSH to ${sshHost}`
}

export function isLoopback(hostname: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|\[::1\])$/i.test(hostname)
}

/** The warning for an address over which a token would travel in the clear; null for any other. */
export function plainHttpWarning(address: string, sshHost: string | null = null): string | null {
  const url = URL.canParse(address) ? new URL(address) : null
  if (url?.protocol !== 'http:' || isLoopback(url.hostname)) return null
  if (sshHost !== null)
    return `${url.origin} is plain HTTP beyond the SSH host: anyone between the two can read the access token.`
  return `${url.origin} is plain HTTP: anyone on the network path can read the access token. Use https://, or an SSH tunnel.`
}

export function describeTokenKeeping({ tokenKeeping, tokenFile }: Homeserver): string {
  switch (tokenKeeping) {
    case 'encrypted':
      return "The token is kept encrypted, with this computer's keychain."
    case 'obfuscated':
      return 'The saved token is not protected: anyone who can read the data folder can use it. Sign out to remove it.'
    case 'file':
      return `The token stays in your file, ${tokenFile ?? ''}. Fedlens keeps only that path.`
    case 'memory':
      return 'This computer has no keychain, so the token is kept only in memory until Fedlens closes.'
  }
}
