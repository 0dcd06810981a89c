import { excerpt } from '../../../../shared/basics/text.ts'
import { formatDuration } from '../../../../shared/basics/time.ts'
import { expiresSoon } from '../../../../shared/check/expires-soon.ts'
import type { Code } from '../../../../shared/findings/codes.ts'
import type { Explanation, Rule } from '../../../../shared/findings/rule.ts'
import type { SeenEndpoint } from '../../../core/probe/observations.ts'
import { certificateSnippets, type CertbotTask } from '../certificate-settings.ts'
import { addressOf, nameOf, quoteCertificate, WELL_KNOWN_DELAY } from '../evidence.ts'
import { STOPS_ALL } from '../harm.ts'
import { isBareSynapse, proxyAt, proxyIn } from '../proxies.ts'
import type { Case, AtEndpoint, FoundInCheck } from '../rule.ts'
import { wellKnownSnippets } from '../settings.ts'
import { HANDSHAKE_RULE } from './handshake.ts'

function explain(
  endpoint: SeenEndpoint,
  seen: Case,
  message: string,
  advice: string,
  certbot?: CertbotTask,
): Explanation {
  const chain = endpoint.tls?.chain.map(quoteCertificate)
  return {
    message,
    evidence: [`${addressOf(endpoint)}, asked for ${endpoint.tlsName}`, ...(chain ?? [endpoint.failure?.detail])],
    advice,
    snippets: certificateSnippets(endpoint, proxyAt(endpoint, seen), certbot),
  }
}

/** Port 443 of the same name having a good certificate shows that the federation port holds a forgotten copy. */
function renewal(endpoint: SeenEndpoint, { server, wellKnown }: Case): string {
  const { port, tlsName } = endpoint
  const reload = isBareSynapse(endpoint) ? 'restart Synapse' : 'reload the proxy'
  return port !== 443 && tlsName === server.host && wellKnown[0]?.response
    ? `Port 443 has a valid certificate, so port ${port} may use a second copy that is never renewed. Point both at the same files, and ${reload} after each renewal.`
    : `Renew it, find out why that did not happen by itself, and ${reload}.`
}

type Wording = (
  endpoint: SeenEndpoint,
  seen: Case,
  detail: string,
) => [message: string, advice: string, certbot?: CertbotTask, instead?: Partial<Explanation>]

function tlsRule(code: Code, word: Wording): Rule<AtEndpoint, FoundInCheck> {
  return {
    code,
    find({ endpoint, seen }) {
      if (endpoint.failure?.cause !== code) return null
      const [message, advice, certbot, instead] = word(endpoint, seen, endpoint.failure.detail)
      return { ...explain(endpoint, seen, message, advice, certbot), ...instead, harm: STOPS_ALL }
    },
  }
}

const PUBLIC_CA = "Get a certificate from a public authority, such as Let's Encrypt."

export const TLS_RULES: Rule<AtEndpoint, FoundInCheck>[] = [
  tlsRule('tls.not-tls', (endpoint) => [
    `${nameOf(endpoint)} answers without TLS, and federation always uses it.`,
    `If port ${endpoint.port} leads straight to Synapse, set "tls: true" on that listener, with tls_certificate_path and tls_private_key_path, or put a reverse proxy with TLS in front. If a proxy listens there, turn its TLS on for that port.`,
  ]),
  tlsRule('tls.expired', (endpoint, seen, detail) => [
    `${detail} Other servers refuse it on port ${endpoint.port}.`,
    renewal(endpoint, seen),
    'renew',
  ]),
  tlsRule('tls.not-yet-valid', (_endpoint, _seen, detail) => [
    detail,
    "If this computer's clock is right, the certificate was issued with a wrong date: issue it again.",
    'obtain',
  ]),
  tlsRule('tls.wrong-name', ({ via, tlsName, target, port }, { server, wellKnown }, detail) =>
    via.endsWith('srv') && target !== tlsName
      ? [
          `${detail} With SRV, the certificate must be for the server name, not for the target ${excerpt(target, 255)}.`,
          `Serve a certificate for ${tlsName} there, or publish this file, which overrides the SRV record and makes the target's own certificate the right one.`,
          undefined,
          {
            snippets: wellKnownSnippets(server.name, `${target}:${port}`, proxyIn(wellKnown[0]?.response)),
            delay: WELL_KNOWN_DELAY,
          },
        ]
      : [
          detail,
          `Serve a certificate for ${tlsName} on port ${port}. Behind a proxy, another site's certificate usually means that it has no site of that name there.`,
          'obtain',
        ],
  ),
  tlsRule('tls.self-signed', (_endpoint, _seen, detail) => [`${detail} Other servers refuse it.`, PUBLIC_CA, 'obtain']),
  tlsRule('tls.untrusted', (_endpoint, _seen, detail) => [
    detail,
    `${PUBLIC_CA} Serve it with its full chain. In a private federation, give Fedlens your root certificate (--ca).`,
    'obtain',
  ]),
  tlsRule('tls.incomplete-chain', (_endpoint, _seen, detail) => [
    `${detail} Browsers cope with that, and homeservers do not.`,
    "Serve the full chain: fullchain.pem, not cert.pem (also in Synapse's tls_certificate_path). If the issuer is your own root, give it to Fedlens (--ca).",
  ]),
  HANDSHAKE_RULE,
  {
    code: 'tls.expiring-soon',
    find({ endpoint, seen }) {
      const leaf = endpoint.certificate
      if (!leaf || endpoint.failure || !expiresSoon(leaf, seen.finishedAt)) return null
      const leftMs = leaf.notAfter - seen.finishedAt
      return explain(
        endpoint,
        seen,
        `The certificate of ${nameOf(endpoint)} expires in ${formatDuration(leftMs)}, and should have been renewed by now.`,
        renewal(endpoint, seen),
        'renew',
      )
    },
  },
]
