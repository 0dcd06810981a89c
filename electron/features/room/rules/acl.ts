import { parseServerName, withoutPort } from '../../../../shared/basics/server-name.ts'
import { jsonField } from '../../../core/probe/responses.ts'

/** The content of `m.room.server_acl`, with its globs in lower case. */
export interface Acl {
  allowsIpLiterals: boolean
  allow: string[]
  deny: string[]
}

/** Why an ACL bars a server. */
export type AclDenial = { kind: 'ip-literal' } | { kind: 'denied'; glob: string } | { kind: 'not-allowed' }

/** What holding other servers against an ACL may cost at worst, in steps of `matches`. */
const MAX_STEPS = 50_000_000

const globsIn = (list: unknown) =>
  Array.isArray(list) ? list.filter((glob) => typeof glob === 'string').map((glob) => glob.toLowerCase()) : []

/** What has the wrong type counts as absent. So an ACL that was redacted allows nobody. */
export function readAcl(content: unknown): Acl {
  return {
    allowsIpLiterals: jsonField(content, 'allow_ip_literals') !== false,
    allow: globsIn(jsonField(content, 'allow')),
    deny: globsIn(jsonField(content, 'deny')),
  }
}

/**
 * `*` stands for any characters, and `?` for one. Only the latest star is ever tried again, so the steps are at most
 * the two lengths multiplied. As a regular expression, a stranger's `*a*a*a…` would never end.
 */
function matches(glob: string, text: string): boolean {
  let [inGlob, inText, star, afterStar] = [0, 0, -1, 0]
  while (inText < text.length) {
    if (glob[inGlob] === '*') {
      star = inGlob++
      afterStar = inText
    } else if (glob[inGlob] === '?' || glob[inGlob] === text[inText]) {
      inGlob++
      inText++
    } else if (star >= 0) {
      inGlob = star + 1
      inText = ++afterStar
    } else {
      return false
    }
  }
  while (glob[inGlob] === '*') inGlob++
  return inGlob === glob.length
}

/** The specification's steps, in its order. The port is no part of the name, and capitals make no difference. */
export function aclDenialFor({ allowsIpLiterals, allow, deny }: Acl, server: string): AclDenial | null {
  const host = withoutPort(server).toLowerCase()
  if (!allowsIpLiterals && parseServerName(host)?.isIp) return { kind: 'ip-literal' }
  const glob = deny.find((one) => matches(one, host))
  if (glob !== undefined) return { kind: 'denied', glob }
  return allow.some((one) => matches(one, host)) ? null : { kind: 'not-allowed' }
}

/** Those that it bars, among as many of the first as a stranger's ACL can be held against without a stall. */
export function deniedAmong(acl: Acl, servers: readonly string[]): { barred: string[]; isWhole: boolean } {
  const size = [...acl.allow, ...acl.deny].reduce((sum, glob) => sum + glob.length + 1, 0)
  let steps = 0
  const affordable = servers.filter((server) => (steps += size * server.length) <= MAX_STEPS)
  return {
    barred: affordable.filter((server) => aclDenialFor(acl, server)),
    isWhole: affordable.length === servers.length,
  }
}
