import { INBOUND_CAPABILITIES } from '../../../../shared/check/result.ts'
import { blameAdmin } from '../../../../shared/findings/finding.ts'
import { responseOf } from '../../../core/probe/endpoint-responses.ts'
import { describeHttpResult } from '../../../core/probe/responses.ts'
import { httpFaultOf } from '../analysis/http-fault.ts'
import { quoteExchanges } from '../evidence.ts'
import { actionSnippet, safeName } from '../fixes/snippets.ts'
import { breaking, STOPS_OUR_REQUESTS, type CheckFacts, type EndpointRule } from '../rule.ts'
import { httpRule } from './http.ts'

const originOf = ({ signer }: CheckFacts) => signer?.origin ?? ''

const cannotFetch = httpRule('send.cannot-fetch-our-keys', (_endpoint, _fault, seen) => ({
  impact: STOPS_OUR_REQUESTS,
  blame: blameAdmin(originOf(seen), { isCertain: false }),
  next: { command: 'check', server: originOf(seen) },
  message: `${seen.server.name} cannot fetch the keys of ${originOf(seen)}, so the fault is probably at your homeserver.`,
  advice: 'Run a check on your homeserver, from outside its network if you can.',
  snippets: [actionSnippet({ command: 'check', server: originOf(seen) })],
  delay: `${seen.server.name} may be backing off from ${originOf(seen)}, and not ask again for 10 minutes or more.`,
}))

const rejected = httpRule('send.rejected-signature', (_endpoint, _fault, seen) => ({
  impact: STOPS_OUR_REQUESTS,
  blame: blameAdmin(originOf(seen), { isCertain: false }),
  message: `${seen.server.name} rejects a transaction signed as ${originOf(seen)}.`,
  advice: `Check that --signing-key is the file that signing_key_path names on ${originOf(seen)}. If a new key reuses an old key ID, other servers may have cached the old key.`,
}))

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
  httpRule('send.forbidden', (_endpoint, _fault, seen) => ({
    impact: STOPS_OUR_REQUESTS,
    message: `${seen.server.name} does not federate with ${originOf(seen)}.`,
    snippets: [
      {
        label: `homeserver.yaml of ${safeName(seen.server.name)}`,
        code: `federation_domain_whitelist:\n  - "${safeName(originOf(seen))}"`,
      },
    ],
  })),
  {
    code: 'federation.allow-list',
    find({ endpoint, seen: { server } }) {
      const { send, unknownOrigin } = endpoint.exchanges
      const response = responseOf(unknownOrigin)
      // Tuwunel answers 403 to any request that it cannot verify, so the status alone shows nothing.
      const isDenied = response?.status === 403 && /federation denied/i.test(describeHttpResult(response))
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
