import { parseServerName, withoutPort } from '../../../../shared/basics/server-name.ts'
import { excerpt, plural, sentences } from '../../../../shared/basics/text.ts'
import { MODERATOR } from '../../../../shared/findings/finding.ts'
import type { Rule } from '../../../../shared/findings/rule.ts'
import { jsonField } from '../../../core/probe/responses.ts'
import { listServers } from '../joined-servers.ts'
import { quoteRefusal, type MakeJoinResponse } from '../make-join.ts'
import type { ObservedJoin, ObservedJoinedRoom } from '../observations.ts'
import type { FoundInRoom } from '../rule.ts'

export interface AclFacts {
  seen: ObservedJoin | ObservedJoinedRoom
  /** The responses to `make_join` that count, by server. */
  makeJoins: ReadonlyMap<string, MakeJoinResponse>
}

/**
 * The ACL can be read only in a joined room, and the homeserver's copy may be out of date. So another server's refusal
 * of `make_join` counts too.
 */
export const ACL_RULE: Rule<AclFacts, FoundInRoom> = {
  code: 'room.acl-denies',
  find({ seen, makeJoins }) {
    const { homeserver } = seen
    const isJoined = seen.kind === 'joined'
    const event = isJoined ? seen.acl : null
    const acl = event && readAcl(event.content)
    const denial = acl && aclDenialFor(acl, homeserver)
    const refusal = quoteRefusal(makeJoins, 'acl')
    if (!denial && !refusal) return null
    return {
      severity: 'error',
      blame: MODERATOR,
      brief: `the room's server ACL denies ${homeserver}`,
      message: sentences(
        `The room's server ACL denies ${homeserver}.`,
        isJoined
          ? `The other servers drop events from ${homeserver}. They still answer each transaction with 200, so Synapse shows them as healthy and caught up.`
          : `This applies to every user of ${homeserver}, even with an invite.`,
      ),
      evidence: [
        denial && `m.room.server_acl: ${quoteDenial(acl, denial)}`,
        refusal,
        denial && event.sender !== null && `Set by ${excerpt(event.sender, 255)}`,
      ],
      advice: sentences(
        `Ask a moderator on another server to ${describeFix(denial, homeserver)} in the room's m.room.server_acl.`,
        "If a moderation bot manages the ACL, change the bot's ban list.",
        isJoined && 'Messages that were dropped are not sent again.',
      ),
    }
  },
}

/** The content of `m.room.server_acl`, with its globs in lower case. */
interface Acl {
  allowsIpLiterals: boolean
  allow: string[]
  deny: string[]
}

/** Why an ACL denies a server. */
type AclDenial = { kind: 'ip-literal' } | { kind: 'denied'; glob: string } | { kind: 'not-allowed' }

/** The budget for matching other servers against an ACL, in worst-case steps of `matches`. */
const MAX_STEPS = 50_000_000

const globsIn = (list: unknown) =>
  Array.isArray(list) ? list.filter((glob) => typeof glob === 'string').map((glob) => glob.toLowerCase()) : []

/** A field of the wrong type counts as absent. So a redacted ACL allows nobody. */
export function readAcl(content: unknown): Acl {
  return {
    allowsIpLiterals: jsonField(content, 'allow_ip_literals') !== false,
    allow: globsIn(jsonField(content, 'allow')),
    deny: globsIn(jsonField(content, 'deny')),
  }
}

/** The specification's steps, in its order. The port is no part of the name, and capitals make no difference. */
export function aclDenialFor({ allowsIpLiterals, allow, deny }: Acl, server: string): AclDenial | null {
  const host = withoutPort(server).toLowerCase()
  if (!allowsIpLiterals && parseServerName(host)?.isIp) return { kind: 'ip-literal' }
  const glob = deny.find((one) => matches(one, host))
  if (glob !== undefined) return { kind: 'denied', glob }
  return allow.some((one) => matches(one, host)) ? null : { kind: 'not-allowed' }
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

/** The servers that the ACL denies. Only as many of the first are matched as fit in the budget. */
export function deniedAmong(acl: Acl, servers: readonly string[]): { denied: string[]; isComplete: boolean } {
  const size = [...acl.allow, ...acl.deny].reduce((sum, glob) => sum + glob.length + 1, 0)
  let steps = 0
  const affordable = servers.filter((server) => (steps += size * server.length) <= MAX_STEPS)
  return {
    denied: affordable.filter((server) => aclDenialFor(acl, server)),
    isComplete: affordable.length === servers.length,
  }
}

function quoteDenial({ allow, deny }: Acl, denial: AclDenial): string {
  if (denial.kind === 'ip-literal') return '"allow_ip_literals": false'
  if (denial.kind === 'denied')
    return `"deny" has "${excerpt(denial.glob, 100)}" (${plural(deny.length, 'entry', 'entries')} in all)`
  return `"allow" has ${excerpt(allow.slice(0, 20).join(', '), 300) || 'no entry'}`
}

function describeFix(denial: AclDenial | null, homeserver: string): string {
  const host = withoutPort(homeserver)
  if (denial?.kind === 'ip-literal') return 'set "allow_ip_literals" to true'
  if (denial?.kind === 'denied') return `remove "${excerpt(denial.glob, 100)}" from "deny"`
  return denial ? `add "${host}" (without a port) or "*" to "allow"` : `allow ${host}`
}

/** An ACL that denies other servers is no fault of the homeserver's, so it is only noted. */
export function notesOnAcl({ acl, homeserver }: ObservedJoinedRoom, others: readonly string[]): (string | false)[] {
  if (!acl) return []
  const { denied, isComplete } = deniedAmong(readAcl(acl.content), others)
  return [
    denied.length > 0 &&
      `The room's ACL denies ${listServers(denied)}, so ${homeserver} drops messages from users there.`,
    !isComplete &&
      "The room's ACL is very long, so Fedlens matched it only against your homeserver and the largest other servers.",
  ]
}
