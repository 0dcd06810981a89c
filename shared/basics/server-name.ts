import { looksSecret } from './redact.ts'
import { trimPunctuation } from './text.ts'

/** A server name as the specification's grammar has it: `host[:port]`. */
export interface ServerName {
  /** The whole name, as it goes into a `Host` header. */
  name: string
  /** A DNS name or an IP address, without brackets. */
  host: string
  port: number | null
  isIp: boolean
}

const GRAMMAR = /^(?:\[([0-9a-f:.]{2,45})\]|([0-9a-z._-]{1,254}))(?::(\d{1,5}))?$/i
const LABEL = /^[0-9a-z_](?:[0-9a-z_-]{0,61}[0-9a-z_])?$/i
const OCTET = /^(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)$/

/** Reads a name exactly as a homeserver would; null if it is not one. */
export function parseServerName(name: string): ServerName | null {
  const [, ipv6, host, digits] = GRAMMAR.exec(name) ?? []
  const port = digits === undefined ? null : Number(digits)
  if (port !== null && (port < 1 || port > 65535)) return null
  if (ipv6 !== undefined) return URL.canParse(`https://[${ipv6}]`) ? { name, host: ipv6, port, isIp: true } : null
  if (host === undefined) return null

  const labels = host.replace(/\.$/, '').split('.')
  if (labels.length === 4 && labels.every((label) => OCTET.test(label)))
    return { name, host: labels.join('.'), port, isIp: true }
  const isDnsName = labels.every((label) => LABEL.test(label)) && !/^\d+$/.test(labels.at(-1) ?? '')
  return isDnsName ? { name, host: labels.join('.'), port, isIp: false } : null
}

/**
 * The server that a person means by a name, a Matrix ID, a matrix.to, matrix: or web client's link or a URL, whatever
 * its capitals, trailing dot or alphabet; null if there is none. A token fits the grammar, but must reach no resolver.
 */
export function extractServerName(text: string): ServerName | null {
  const authority = authorityOf(text.trim())
  if (authority.startsWith('[')) return parseServerName(authority.toLowerCase())
  if (authority.indexOf(':') !== authority.lastIndexOf(':')) return parseServerName(`[${authority.toLowerCase()}]`)
  const [host = '', port] = authority.split(':')
  if (looksSecret(host)) return null
  const ascii = toAscii(host).replace(/\.$/, '')
  return ascii.endsWith('.') ? null : parseServerName(port === undefined ? ascii : `${ascii}:${port}`)
}

/** The server part of a Matrix ID, as it stands there. */
export const serverIn = (id: string) => id.slice(id.indexOf(':') + 1)

export const withoutPort = (server: string) => server.replace(/:\d+$/, '')

function authorityOf(text: string): string {
  const uri = /^matrix:(?:u|r|roomid)\/[^:/]+:([^/?]+)/i.exec(text)?.[1]
  if (uri) return uri
  const link = /^(?:(?:https?:\/\/)?matrix\.to\/#|https?:\/\/[^#]*#\/(?:room|user))\/([^/?]+)/i.exec(text)?.[1]
  const id = link?.replace(/%(2[134]|3a|40)/gi, decodeURIComponent) ?? text
  if (/^[@#!$+][^:\s]*:/.test(id)) return serverIn(id)
  return /^[a-z][a-z+-]*:\/\/(?:[^/?#@]*@)?([^/?#]*)/i.exec(id)?.[1] ?? id.replace(/\/$/, '')
}

function toAscii(host: string): string {
  const isInternational = /[^ -~]/.test(host) && !/[\s/\\?#@%\p{Cc}]/u.test(host)
  return isInternational && URL.canParse(`https://${host}`) ? new URL(`https://${host}`).hostname : host.toLowerCase()
}

const ID_OR_LINK = /^(?:[@#!$+][^:\s]*:|matrix:|matrix\.to\/|[a-z][a-z+-]*:\/\/)/i

/**
 * What to look for among servers' names, in lower case: the server of a Matrix ID or a link, the name as DNS spells
 * it where it is in another alphabet, and otherwise the text itself, which may be any part of a name.
 */
export function searchTermOf(typed: string): string {
  const text = typed.trim()
  const bare = trimPunctuation(text)
  const namesServer = ID_OR_LINK.test(bare) || /[^ -~]/.test(bare)
  return (namesServer ? extractServerName(bare)?.name : undefined) ?? text.toLowerCase()
}
