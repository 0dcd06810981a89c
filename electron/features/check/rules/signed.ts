import { INBOUND_CAPABILITIES } from '../../../../shared/check/result.ts'
import { CODES } from '../../../../shared/findings/codes.ts'
import { blameAdmin, UNKNOWN_SIDE } from '../../../../shared/findings/finding.ts'
import { profileAt, refusalOf, responseOf } from '../../../core/probe/endpoint-responses.ts'
import { httpFaultOf } from '../analysis/http-fault.ts'
import { pathHandlingAt } from '../analysis/proxy-tests.ts'
import { quoteExchanges } from '../evidence.ts'
import { actionSnippet, configurationOf, safeName } from '../fixes/snippets.ts'
import { breaking, STOPS_OUR_REQUESTS, type CheckFacts, type EndpointRule } from '../rule.ts'
import { httpRule } from './http.ts'

const originOf = ({ signer }: CheckFacts) => signer?.origin ?? ''

const cannotFetch = httpRule('send.cannot-fetch-our-keys', (endpoint, _fault, seen) => {
  const [server, origin] = [seen.server.name, originOf(seen)]
  const common = {
    impact: STOPS_OUR_REQUESTS,
    delay: `${server} may be backing off from ${origin}, and not ask again for 10 minutes or more.`,
  }
  if (!seen.signer?.isPublished)
    return {
      ...common,
      blame: blameAdmin(origin, { isCertain: false }),
      next: { command: 'check', server: origin },
      message: `${server} cannot fetch the keys of ${origin}, so the fault is probably at your homeserver.`,
      advice: 'Run a check on your homeserver, from outside its network if you can.',
      snippets: [actionSnippet({ command: 'check', server: origin })],
    }
  const next = { command: 'between', own: origin, other: server } as const
  const { ping } = profileAt(endpoint).adminRoom
  return {
    ...common,
    blame: UNKNOWN_SIDE,
    next,
    message: `${server} cannot fetch the keys of ${origin}, although this computer can. Either the outbound requests of ${server} fail, or ${origin} is unreachable from there.`,
    advice: 'Test both directions between the two servers.',
    snippets: [
      actionSnippet(next),
      ...(ping ? [{ label: `Or in the admin room of ${safeName(server)}`, code: `${ping} ${safeName(origin)}` }] : []),
    ],
  }
})

const rejected = httpRule('send.rejected-signature', (endpoint, { exchange }, seen) => {
  const [server, origin] = [seen.server.name, originOf(seen)]
  const message = `${server} rejects a transaction signed as ${origin}.`
  const refusal = refusalOf(responseOf(exchange))
  if (refusal !== 'bad-signature' && refusal !== 'unverified')
    return {
      impact: STOPS_OUR_REQUESTS,
      blame: UNKNOWN_SIDE,
      title: CODES['send.rejected-signature'].narrower.unexplained,
      message: `${message} Fedlens cannot tell why from the answer.`,
      advice: `Look for the reason in the log of ${server}. It may have blocked ${origin}, or fail to fetch its keys. Or its proxy may drop the Authorization header.`,
    }
  if (['decoded', 'decoded-and-query-dropped'].includes(pathHandlingAt(endpoint)))
    return {
      impact: STOPS_OUR_REQUESTS,
      blame: blameAdmin(server, { isCertain: false }),
      message: `${message} Its proxy changes paths, which breaks signatures.`,
      advice: 'Make the proxy pass the path and the query on unchanged, and check again.',
    }
  if (seen.signer?.isPublished)
    return {
      impact: STOPS_OUR_REQUESTS,
      blame: UNKNOWN_SIDE,
      message: `${message} The key is right: ${origin} publishes it.`,
      advice: `Check that the proxy of ${server} passes the path and the body on unchanged. If ${origin} once had another key with the same ID, ${server} may have cached that: give the key a new ID.`,
    }
  return {
    impact: STOPS_OUR_REQUESTS,
    blame: blameAdmin(origin, { isCertain: false }),
    message,
    advice: `Check that --signing-key is the file that signing_key_path names on ${origin}. If a new key reuses an old key ID, other servers may have cached the old key.`,
  }
})

const forbidden = httpRule('send.forbidden', (endpoint, { exchange }, seen) => {
  const [server, origin] = [seen.server.name, originOf(seen)]
  const refusal = refusalOf(responseOf(exchange))
  const profile = profileAt(endpoint)
  const { allowList, blockList } = profile.settings
  const { narrower } = CODES['send.forbidden']
  const common = { impact: STOPS_OUR_REQUESTS, message: `${server} does not federate with ${origin}.` }
  if (refusal === 'not-allowed' && allowList)
    return {
      ...common,
      title: narrower.allowList,
      advice: `Ask the admin of ${server} to add ${origin} to the allow-list.`,
      snippets: [{ label: `In ${configurationOf(server, profile)}`, code: `${allowList}:\n  - "${safeName(origin)}"` }],
    }
  if (refusal === 'blocked' && blockList)
    return {
      ...common,
      title: narrower.blocked,
      message: `${server} has blocked ${origin}.`,
      advice: `In ${configurationOf(server, profile)}, remove each pattern that matches ${origin} from ${blockList}.${allowList ? ` If ${allowList} is set, add ${origin} to it.` : ''} Then restart the homeserver.`,
    }
  return {
    ...common,
    blame: blameAdmin(server, { isCertain: false }),
    message: `${server} answers 403 to a transaction signed as ${origin}. The cause may be an allow-list, a block list or a firewall.`,
  }
})

/** Synapse says that it cannot find our key both when it cannot reach us and when we do not publish that key. */
const isWrongKey = ({ signer }: CheckFacts) => signer?.isPublished === false

export const SIGNED_RULES: EndpointRule[] = [
  {
    code: rejected.code,
    find(facts) {
      const { seen } = facts
      if (!isWrongKey(seen)) return rejected.find(facts)
      const refusal = rejected.find(facts) ?? cannotFetch.find(facts)
      return (
        refusal && {
          ...refusal,
          snippets: [],
          title: undefined,
          delay: undefined,
          next: undefined,
          blame: blameAdmin(originOf(seen)),
          message: `${seen.server.name} rejects the signature, because ${originOf(seen)} does not publish the key ${seen.signer?.keyId ?? ''}.`,
          advice: `Sign with the file that signing_key_path names on ${originOf(seen)}.`,
        }
      )
    },
  },
  { code: cannotFetch.code, find: (facts) => (isWrongKey(facts.seen) ? null : cannotFetch.find(facts)) },
  forbidden,
  {
    code: 'federation.allow-list',
    find({ endpoint, seen: { server } }) {
      const { send, unknownOrigin } = endpoint.exchanges
      const isDenied = refusalOf(responseOf(unknownOrigin)) === 'not-allowed'
      if (!isDenied || httpFaultOf(endpoint)?.cause === 'send.forbidden') return null
      return {
        // All of it works for the servers on the list, and none of it for the rest.
        impact: breaking([], INBOUND_CAPABILITIES),
        message: `${server.name} has an allow-list, so only the listed servers can join its rooms or send it messages.`,
        evidence: quoteExchanges(['no origin', send], ['from an unknown origin', unknownOrigin]),
        advice:
          'If that is not intended, remove federation_domain_whitelist from homeserver.yaml and restart Synapse. An empty list blocks every server. If the list is intended, add each server that you want to federate with.',
      }
    },
  },
]
