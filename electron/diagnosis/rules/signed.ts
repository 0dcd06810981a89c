import { WAY_IN } from '../../../shared/check/capabilities.ts'
import { describeAnswer } from '../../probe/answers.ts'
import { responseOf } from '../../probe/heard.ts'
import { compare } from '../evidence.ts'
import { breaking, ONLY_US } from '../harm.ts'
import type { Case, EndpointRule } from '../rule.ts'
import { argument, command, safeName } from '../settings.ts'
import { httpFaultOf } from '../signs.ts'
import { httpRule } from './http.ts'

const originOf = ({ signer }: Case) => signer?.origin ?? ''

const cannotFetch = httpRule(
  {
    code: 'send.cannot-fetch-our-keys',
    title: 'It cannot fetch our keys',
    meaning:
      'The server refuses a signed request because it cannot reach the origin for its keys. The fault is probably at your end.',
    fix: 'Check your own server.',
  },
  (_endpoint, _fault, seen) => ({
    harm: ONLY_US,
    message: `${seen.server.name} cannot fetch the keys of ${originOf(seen)}, so the fault is probably on the way to your own server.`,
    advice: 'Check your own server, from outside its network if you can.',
    snippets: [command(`fedlens check ${argument(originOf(seen))}`)],
    delay: `${seen.server.name} may be backing off from ${originOf(seen)}, and not ask again for 10 minutes or more.`,
  }),
)

const rejected = httpRule(
  {
    code: 'send.rejected-signature',
    title: 'It rejects our signature',
    meaning: 'A signed /send gets 401, or the origin does not publish the key that it was signed with.',
    fix: 'Sign with the key file that the origin really uses.',
  },
  (_endpoint, _fault, seen) => ({
    harm: ONLY_US,
    message: `${seen.server.name} rejects a transaction signed as ${originOf(seen)}.`,
    advice: `Check that --signing-key is the file that signing_key_path names on ${originOf(seen)}. If that key was replaced under the same ID, others still hold the old one.`,
  }),
)

/** Synapse says that it cannot find our key both when it cannot reach us and when we do not publish that key. */
const isWrongKey = ({ signer }: Case) => signer?.isPublished === false

export const SIGNED_RULES: EndpointRule[] = [
  {
    ...rejected,
    find(endpoint, seen) {
      if (!isWrongKey(seen)) return rejected.find(endpoint, seen)
      const refusal = rejected.find(endpoint, seen) ?? cannotFetch.find(endpoint, seen)
      return (
        refusal && {
          ...refusal,
          snippets: [],
          delay: undefined,
          message: `${seen.server.name} rejects our signature, because ${originOf(seen)} does not publish the key ${seen.signer?.keyId ?? ''} that made it.`,
          advice: `Sign with the file that signing_key_path names on ${originOf(seen)}.`,
        }
      )
    },
  },
  { ...cannotFetch, find: (endpoint, seen) => (isWrongKey(seen) ? null : cannotFetch.find(endpoint, seen)) },
  httpRule(
    {
      code: 'send.forbidden',
      title: 'We are not on its allow-list',
      meaning: 'A signed /send gets 403: the server federates only with servers that it lists.',
      fix: 'Ask its admin to add your server.',
    },
    (_endpoint, _fault, seen) => ({
      harm: ONLY_US,
      message: `${seen.server.name} does not federate with ${originOf(seen)}.`,
      advice: 'Ask its admin to add your server to the allow-list.',
      snippets: [
        {
          label: `homeserver.yaml of ${safeName(seen.server.name)}`,
          code: `federation_domain_whitelist:\n  - "${safeName(originOf(seen))}"`,
        },
      ],
    }),
  ),
  {
    code: 'federation.allow-list',
    title: 'It federates only with listed servers',
    stage: 'send',
    // All of it works for the servers on the list, and none of it for the rest.
    harm: breaking([], WAY_IN),
    meaning:
      'The server refuses an origin that it does not know before it looks at the signature: federation_domain_whitelist is set. Only a check tests this, never a sweep or a watch.',
    fix: 'If the server should federate with everyone, remove the setting. Otherwise, add the servers that need it.',
    find(endpoint, { server }) {
      const { send, stranger } = endpoint.asked
      const response = responseOf(stranger)
      // Tuwunel answers 403 to any request that it cannot verify, so the status alone shows nothing.
      const isDenied = response?.status === 403 && /federation denied/i.test(describeAnswer(response))
      if (!isDenied || httpFaultOf(endpoint)?.cause === 'send.forbidden') return null
      return {
        message: `${server.name} has an allow-list, so only the servers on it can join its rooms or send to it.`,
        evidence: compare(['no origin', send], ['from an origin that nobody lists', stranger]),
        advice:
          'If that is not intended, remove federation_domain_whitelist from homeserver.yaml and restart Synapse. An empty list admits nobody. Otherwise, add each server that should federate with it.',
      }
    },
  },
]
