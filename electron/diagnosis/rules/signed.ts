import type { Case, EndpointRule } from '../rule.ts'
import { argument, command, safeName } from '../settings.ts'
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
          message: `${seen.server.name} rejects our signature, because ${originOf(seen)} does not publish the key ${seen.signer?.keyId ?? ''} that made it.`,
          evidence: refusal.evidence,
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
]
