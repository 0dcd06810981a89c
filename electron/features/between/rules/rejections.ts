import { CODES } from '../../../../shared/findings/codes.ts'
import { blameAdmin, UNKNOWN_SIDE } from '../../../../shared/findings/finding.ts'
import { SYNAPSE, type SoftwareProfile } from '../../../core/probe/software-profiles.ts'
import { likelyProfile, refusalIn } from '../../../core/probe/software.ts'
import { safeName } from '../../check/fixes/snippets.ts'
import { explainFederationOff } from '../../check/rules/federation-off.ts'
import { refuserOn, type Direction, type DirectionRule } from '../direction.ts'
import { quoteDirection, quoteKeys } from '../evidence.ts'
import { confirmInLog, confirmInSettings } from '../fixes.ts'
import {
  answerOf,
  hasBadKeys,
  hasInboundFault,
  hasOtherInstallation,
  publicKeysOf,
  signingKeyIdOf,
  softwareOf,
  type ObservedServer,
} from '../observations.ts'
import { changedKeyAdvice, inAdminRoom, listFix } from '../software-fixes.ts'
import { inboundErrors } from './inbound.ts'

/** A server that does not name its software may show it in the words of its refusal. */
function softwareOfRefuser({ from, to }: Direction, refuser: ObservedServer): SoftwareProfile {
  return likelyProfile(softwareOf(refuser).name, { status: 403, json: { error: answerOf(from, to).error } })
}

export const ALLOW_LIST: DirectionRule = {
  code: 'federation.allow-list',
  find({ direction }) {
    const owner = refuserOn(direction)
    if (!owner || direction.outcome !== 'denied') return null
    const { from, to } = direction
    const other = owner === from ? to : from
    const common = {
      severity: 'error' as const,
      blame: blameAdmin(owner.name),
      evidence: quoteDirection(direction),
      ...listFix(softwareOfRefuser(direction, owner), owner.name, other.name),
    }
    if (refusalIn(answerOf(from, to).error) === 'not-allowed')
      return {
        ...common,
        brief: `${other.name} is not on the allow-list of ${owner.name}`,
        message: `${owner.name} federates only with the servers on its allow-list, and ${other.name} is not one of them.`,
      }
    return {
      ...common,
      title: CODES['federation.allow-list'].narrower.blocked,
      brief: `${owner.name} blocks ${other.name}`,
      message: `The configuration of ${owner.name} blocks federation with ${other.name}, in both directions.`,
    }
  },
}

/** A check finds this too, unless this computer cannot reach the server. */
export const FEDERATION_OFF: DirectionRule = {
  code: 'federation.disabled',
  find({ direction }) {
    const owner = refuserOn(direction)
    if (!owner || direction.outcome !== 'federation-off') return null
    return {
      severity: 'error',
      blame: blameAdmin(owner.name),
      brief: `federation is turned off at ${owner.name}`,
      evidence: quoteDirection(direction),
      ...explainFederationOff(owner.name, softwareOfRefuser(direction, owner)),
    }
  },
}

/** A fault of the receiver: requests to its name arrive at the other installation. */
export const OTHER_INSTALLATION: DirectionRule = {
  code: 'keys.other-installation',
  find({ direction: { to } }) {
    if (!hasOtherInstallation(to)) return null
    const { clientApi, ownKeys } = to.viewpoint
    const places = to.check.endpoints.map(({ address, port }) => `${address} port ${port}`).join(', ')
    const signsWith = signingKeyIdOf(to)
    return {
      severity: 'error',
      blame: blameAdmin(to.name),
      brief: `the public address of ${to.name} leads to another installation`,
      message: `Other servers find ${to.name} at ${places}. The server there has the same name, but is not the homeserver at ${clientApi ?? 'the client API'}. That other installation receives the messages, and its keys cannot verify what the homeserver signs.`,
      evidence: [
        quoteKeys('At the public address', publicKeysOf(to)),
        quoteKeys(`At ${clientApi ?? ''}`, ownKeys),
        signsWith && `The homeserver signs with ${signsWith}`,
        to.records?.isKnownInPublic === false &&
          'The server at the public address rejects an OpenID token that the homeserver has just issued.',
      ],
      advice:
        'Find out what runs at the public address. It may be an old machine that DNS or .well-known still points to, or an old container behind the proxy. Point DNS, .well-known and the proxy to the installation that you use, and stop the other one.',
      snippets: softwareOf(to) === SYNAPSE ? confirmInSettings('signing_key_path', 'listeners') : [],
      delay: 'Other servers cache a delegation for up to 48 h.',
    }
  },
}

/** Whether the receiver has cached another key than the sender publishes, under the same ID. */
const hasStaleKey = ({ from, to }: Direction) =>
  publicKeysOf(from).some(({ id, key }) =>
    to.viewpoint.cachedKeys?.some((cached) => cached.id === id && cached.key !== key),
  )

/** The receiver rejects a signed request, and no other finding explains that. */
export const REJECTION_RULES: DirectionRule[] = [
  {
    code: 'proxy.strips-authorization',
    find({ direction }) {
      const { from, to, outcome } = direction
      if (outcome !== 'no-authorization' || hasInboundFault(to)) return null
      return {
        severity: 'error',
        blame: blameAdmin(to.name),
        brief: `the proxy of ${to.name} drops the signatures of ${from.name}`,
        message: `Requests from ${from.name} reach the homeserver of ${to.name} without their Authorization header.`,
        evidence: quoteDirection(direction),
        advice:
          'In every proxy in front of the homeserver, remove the rule that clears or replaces the Authorization header under /_matrix.',
      }
    },
  },
  {
    code: 'http.challenge',
    find({ direction }) {
      const { from, to, outcome } = direction
      if (outcome !== 'turned-away' || hasInboundFault(to)) return null
      return {
        severity: 'error',
        blame: blameAdmin(to.name),
        title: CODES['http.challenge'].narrower.firewall,
        brief: `a firewall at ${to.name} blocks ${from.name}`,
        message: `A proxy or firewall in front of ${to.name} refuses requests from ${from.name} with a 403. That response is not from the homeserver.`,
        evidence: quoteDirection(direction),
        advice: `Find the refusal in the log of the proxy, firewall or CDN of ${to.name}, and exempt /_matrix from the rule that caused it. The rule may match an address, a country or a hosting provider.`,
      }
    },
  },
  {
    code: 'keys.changed',
    find({ direction }) {
      const { from, to, outcome } = direction
      if (outcome !== 'bad-signature' || !hasStaleKey(direction) || hasOtherInstallation(from)) return null
      return {
        severity: 'error',
        blame: blameAdmin(from.name),
        brief: `${from.name} has replaced its key, and ${to.name} still has the old one`,
        message: `${to.name} rejects the signatures of ${from.name}, because it has cached a different key with the same ID.`,
        evidence: [
          ...quoteDirection(direction),
          quoteKeys('Published', publicKeysOf(from)),
          quoteKeys(`Cached by ${to.name}`, to.viewpoint.cachedKeys ?? []),
        ],
        advice: changedKeyAdvice(softwareOf(from)),
      }
    },
  },
  {
    code: 'send.rejected-signature',
    find({ direction }) {
      const { from, to, outcome } = direction
      const isAltered = inboundErrors(direction).some(({ code }) => code === 'proxy.rewrites-path')
      if (outcome !== 'bad-signature' || hasStaleKey(direction) || isAltered || hasOtherInstallation(from)) return null
      return {
        severity: 'error',
        blame: UNKNOWN_SIDE,
        brief: `${to.name} rejects the signatures of ${from.name}`,
        message: `${to.name} rejects the signatures of ${from.name}. Either the proxy of ${to.name} changes requests, or ${to.name} has cached an older key with the same ID.`,
        evidence: quoteDirection(direction),
        advice: `If ${to.name} also rejects other servers, its proxy must pass paths and queries on unchanged. If other servers also reject ${from.name}, the key of ${from.name} needs a new ID.`,
      }
    },
  },
  {
    code: 'send.cannot-fetch-our-keys',
    find({ direction, reverse }) {
      const { from, to, outcome } = direction
      const hasNoKeysToGive = inboundErrors(reverse).length > 0 && (hasInboundFault(from) || hasBadKeys(from))
      const isExplained =
        ['unreachable', 'denied', 'backoff'].includes(reverse.outcome) || hasNoKeysToGive || hasOtherInstallation(from)
      if (outcome !== 'no-key' || isExplained) return null
      return {
        severity: 'error',
        blame: UNKNOWN_SIDE,
        stage: 'keys',
        brief: `${to.name} cannot verify ${from.name}`,
        message: `${to.name} rejects requests from ${from.name} because it cannot fetch the signing key of ${from.name}. Either ${to.name} cannot make outbound requests, or the key endpoint of ${from.name} is unreachable.`,
        evidence: quoteDirection(direction),
        advice: `Look in the log of ${to.name} for why the key fetch failed.`,
        snippets:
          softwareOf(to) === SYNAPSE
            ? confirmInLog(`Error looking up keys from ${safeName(from.name)}`)
            : inAdminRoom(softwareOf(to), `On ${safeName(to.name)}`, ['ping'], from.name),
      }
    },
  },
]
