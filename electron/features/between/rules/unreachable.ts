import { UNKNOWN_SIDE } from '../../../../shared/findings/finding.ts'
import { isPrivateAddress } from '../../../core/net/private-address.ts'
import { sentences } from '../../check/evidence.ts'
import { safeName } from '../../check/settings.ts'
import { addressesOf, wayOutRule } from '../cut-off.ts'
import { quoteBoth } from '../evidence.ts'
import { waitedInVain, type Leg, type FoundOnLeg } from '../legs.ts'
import { obstacleOn } from '../reasons.ts'
import { confirmInLog, confirmWith, fetchCommand, together } from '../where-synapse-runs.ts'

/** What the answers make likely, where the homeserver gave no reason. */
function likelyCauses(leg: Leg): string {
  const { from, to } = leg
  if (obstacleOn(leg) === 'led-elsewhere')
    return 'It does connect to the address, so the name leads it elsewhere: by a hosts file, by split DNS, or by an old .well-known, which a restart makes it forget.'
  if (waitedInVain(from))
    return `It waited 10 s in vain, as with a dead resolver, no route out, or a firewall at ${to.name} that drops its packets.`
  const hidden = addressesOf(to).find(isPrivateAddress)
  return sentences(
    hidden && `This computer sees ${to.name} at ${hidden}, a private address, which Synapse blocks by default.`,
    `The ${hidden ? 'other' : 'usual'} causes are its resolver, its route, its list of certificate authorities, or a rule at ${to.name} against its address.`,
  )
}

export const UNREACHABLE = wayOutRule('outbound.unreachable', ['unknown', 'led-elsewhere'], (leg) => {
  const { from, to } = leg
  return {
    brief: `${from.name} cannot reach ${to.name}${to.check.conclusive ? ', though this computer can' : ''}`,
    message: sentences(`A request from ${from.name} does not get to ${to.name}.`, likelyCauses(leg)),
    advice: `Where ${from.name} runs, read the reason that it has just logged, and try the same request. A lookup that fails is its resolver; a timeout or a refusal, its route or a firewall; "certificate verify failed", its CA bundle or federation_custom_ca_list. "No results" for a name that does resolve is ip_range_blacklist. The admin of ${to.name} can rule out a firewall of their own by testing with a third server.`,
    snippets: together(confirmInLog(`[${safeName(to.name)}] Request failed`), confirmWith(fetchCommand(to))),
  }
})

/** A request fails, nothing else that was found explains it, and the answers fit a fault at either end. */
export function unexplained(leg: Leg, back: Leg): FoundOnLeg {
  const [from, to] = [leg.from.name, leg.to.name]
  return {
    severity: 'error',
    blame: UNKNOWN_SIDE,

    brief: `requests from ${from} to ${to} fail`,
    message: `A request from ${from} to ${to} fails. Either ${from} does not get there, or ${to} refuses it, or ${to} takes too long to fetch its keys.`,
    evidence: quoteBoth(leg, back),
    advice: `Test again, since a first contact can be slow. If it still fails, read the reason where ${from} runs.`,
    snippets: confirmInLog(`[${safeName(to)}] `),
  }
}
