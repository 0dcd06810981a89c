import { CODES } from '../../../../shared/findings/codes.ts'
import { UNKNOWN_SIDE, blameAdmin } from '../../../../shared/findings/finding.ts'
import type { Rule } from '../../../../shared/findings/rule.ts'
import { safeName } from '../../check/settings.ts'
import { quoteKeys, quoteLeg } from '../evidence.ts'
import type { Leg, BothLegs, FoundOnLeg } from '../legs.ts'
import { hasBadKeys, hasOtherInstallation, isShut, publicKeysOf } from '../sight.ts'
import { errorsOn } from '../way-in.ts'
import { confirmInLog } from '../where-synapse-runs.ts'

/** Whether the receiver holds another key than the sender publishes, under the same ID. */
const holdsStaleKey = ({ from, to }: Leg) =>
  publicKeysOf(from).some(({ id, key }) => to.testimony.heldKeys?.some((held) => held.id === id && held.key !== key))

/** What a receiver says against a signed request, where nothing else that was found explains it. */
export const REFUSAL_RULES: Rule<BothLegs, FoundOnLeg>[] = [
  {
    code: 'proxy.strips-authorization',
    find({ leg }) {
      const { from, to, outcome } = leg
      if (outcome !== 'no-authorization' || isShut(to)) return null
      return {
        severity: 'error',
        blame: blameAdmin(to.name),
        brief: `the proxy of ${to.name} drops the signatures of ${from.name}`,
        message: `Requests from ${from.name} reach the homeserver of ${to.name} without their Authorization header.`,
        evidence: quoteLeg(leg),
        advice:
          'Remove the rule that clears or replaces the Authorization header under /_matrix, in every proxy on the way.',
      }
    },
  },
  {
    code: 'http.challenge',
    find({ leg }) {
      const { from, to, outcome } = leg
      if (outcome !== 'turned-away' || isShut(to)) return null
      return {
        severity: 'error',
        blame: blameAdmin(to.name),
        title: CODES['http.challenge'].narrower.firewall,
        brief: `a firewall at ${to.name} turns ${from.name} away`,
        message: `Something in front of ${to.name} refuses the requests of ${from.name} with a 403 that is no homeserver's.`,
        evidence: quoteLeg(leg),
        advice: `Find the refusal in the log of the proxy, firewall or CDN of ${to.name}, and exempt /_matrix from that rule. It may match an address, a country or a hosting provider.`,
      }
    },
  },
  {
    code: 'keys.changed',
    find({ leg }) {
      const { from, to, outcome } = leg
      if (outcome !== 'bad-signature' || !holdsStaleKey(leg) || hasOtherInstallation(from)) return null
      return {
        severity: 'error',
        blame: blameAdmin(from.name),
        brief: `${from.name} has replaced its key, and ${to.name} still holds the old one`,
        message: `${to.name} rejects the signatures of ${from.name}, because it holds another key under the same ID.`,
        evidence: [
          ...quoteLeg(leg),
          quoteKeys('Published', publicKeysOf(from)),
          quoteKeys(`Held by ${to.name}`, to.testimony.heldKeys ?? []),
        ],
        advice:
          'Restore the old signing key file if you have it. Otherwise change the version, the second word in the file that signing_key_path names, and restart Synapse.',
      }
    },
  },
  {
    code: 'send.rejected-signature',
    find({ leg }) {
      const { from, to, outcome } = leg
      const isAltered = errorsOn(leg).some(({ code }) => code === 'proxy.rewrites-path')
      if (outcome !== 'bad-signature' || holdsStaleKey(leg) || isAltered || hasOtherInstallation(from)) return null
      return {
        severity: 'error',
        blame: UNKNOWN_SIDE,
        brief: `${to.name} rejects the signatures of ${from.name}`,
        message: `${to.name} rejects the signatures of ${from.name}. Either its proxy alters requests, or it holds an earlier key under the same ID.`,
        evidence: quoteLeg(leg),
        advice: `If ${to.name} rejects other servers too, its proxy must pass paths and queries on unchanged. If others reject ${from.name} too, its key needs a new ID.`,
      }
    },
  },
  {
    code: 'send.cannot-fetch-our-keys',
    find({ leg, back }) {
      const { from, to, outcome } = leg
      const hasNoKeysToGive = errorsOn(back).length > 0 && (isShut(from) || hasBadKeys(from))
      const isExplained = back.outcome === 'cut-off' || hasNoKeysToGive || hasOtherInstallation(from)
      if (outcome !== 'no-key' || isExplained) return null
      return {
        severity: 'error',
        blame: UNKNOWN_SIDE,
        stage: 'keys',
        brief: `${to.name} cannot verify ${from.name}`,
        message: `${from.name} reaches ${to.name}, which refuses it for want of a key that matches. That is the way out of ${to.name}, or the way to the keys of ${from.name}.`,
        evidence: quoteLeg(leg),
        advice: `Read why the fetch failed where ${to.name} runs.`,
        snippets: confirmInLog(`Error looking up keys from ${safeName(from.name)}`),
      }
    },
  },
]
