import type { Cause } from '../../../shared/check/causes.ts'
import { expiresSoon } from '../../../shared/check/expires-soon.ts'
import { excerpt } from '../../../shared/basics/text.ts'
import { formatDuration } from '../../../shared/basics/time.ts'
import type { SeenEndpoint } from '../../probe/observations.ts'
import { certificateSnippets, type CertbotTask } from '../certificate-settings.ts'
import { addressOf, lines, nameOf, quoteCertificate, WELL_KNOWN_DELAY } from '../evidence.ts'
import { HARMLESS, STOPS_ALL } from '../harm.ts'
import { isBareSynapse, proxyAt, proxyIn } from '../proxies.ts'
import type { Case, Described, EndpointRule, Explanation } from '../rule.ts'
import { wellKnownSnippets } from '../settings.ts'
import { HANDSHAKE_RULE } from './handshake.ts'

function explain(
  endpoint: SeenEndpoint,
  seen: Case,
  message: string,
  advice: string,
  certbot?: CertbotTask,
): Explanation {
  const chain = endpoint.tls?.chain.map(quoteCertificate).join('\n\n')
  return {
    message,
    evidence: lines(`${addressOf(endpoint)}, asked for ${endpoint.tlsName}`, chain ?? endpoint.failure?.detail),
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

function tlsRule(described: Omit<Described, 'stage'> & { code: Cause }, word: Wording): EndpointRule {
  return {
    ...described,
    stage: 'tls',
    harm: STOPS_ALL,
    find(endpoint, seen) {
      if (endpoint.failure?.cause !== described.code) return null
      const [message, advice, certbot, instead] = word(endpoint, seen, endpoint.failure.detail)
      return { ...explain(endpoint, seen, message, advice, certbot), ...instead }
    },
  }
}

const PUBLIC_CA = "Get a certificate from a public authority, such as Let's Encrypt."

export const TLS_RULES: EndpointRule[] = [
  tlsRule(
    {
      code: 'tls.not-tls',
      title: 'The port does not speak TLS',
      meaning: "Plain HTTP, such as Synapse's listener without TLS, or something else answers on the federation port.",
      fix: 'Turn TLS on for that port, in the proxy or in the homeserver.',
    },
    (endpoint) => [
      `${nameOf(endpoint)} answers without TLS, and federation always uses it.`,
      `If port ${endpoint.port} leads straight to Synapse, set "tls: true" on that listener, with tls_certificate_path and tls_private_key_path, or put a reverse proxy with TLS in front. If a proxy listens there, turn its TLS on for that port.`,
    ],
  ),
  tlsRule(
    {
      code: 'tls.expired',
      title: 'Certificate expired',
      meaning:
        'A certificate in the chain has expired, often only on port 8448, where a second copy was never renewed.',
      fix: 'Renew it, use the same files on every port, and reload the proxy.',
    },
    (endpoint, seen, detail) => [
      `${detail} Other servers refuse it on port ${endpoint.port}.`,
      renewal(endpoint, seen),
      'renew',
    ],
  ),
  tlsRule(
    {
      code: 'tls.not-yet-valid',
      title: 'Certificate not yet valid',
      meaning: "The certificate's validity begins in the future.",
      fix: 'Correct the clock of whatever issued it, and issue it again.',
    },
    (_endpoint, _seen, detail) => [
      detail,
      "If this computer's clock is right, the certificate was issued with a wrong date: issue it again.",
      'obtain',
    ],
  ),
  tlsRule(
    {
      code: 'tls.wrong-name',
      title: 'Certificate for another name',
      meaning:
        'The certificate is not for the name that discovery requires. With SRV, that is the name that was looked up, not the target.',
      fix: 'Serve a certificate for that name, or delegate by .well-known instead of SRV.',
    },
    ({ via, tlsName, target, port }, { server, wellKnown }, detail) =>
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
  tlsRule(
    {
      code: 'tls.self-signed',
      title: 'Self-signed certificate',
      meaning: 'The certificate is signed by its own key. Homeservers do not accept that.',
      fix: PUBLIC_CA,
    },
    (_endpoint, _seen, detail) => [`${detail} Other servers refuse it.`, PUBLIC_CA, 'obtain'],
  ),
  tlsRule(
    {
      code: 'tls.untrusted',
      title: 'Untrusted certificate',
      meaning:
        "The chain ends at an authority that is not trusted: a private one, a staging one, or Cloudflare's origin CA.",
      fix: `${PUBLIC_CA} In a private federation, pass your root with --ca.`,
    },
    (_endpoint, _seen, detail) => [
      detail,
      `${PUBLIC_CA} Serve it with its full chain. In a private federation, give Fedlens your root certificate (--ca).`,
      'obtain',
    ],
  ),
  tlsRule(
    {
      code: 'tls.incomplete-chain',
      title: 'Incomplete certificate chain',
      meaning: 'No intermediate certificate is sent. Browsers cope with that, and homeservers do not.',
      fix: 'Serve fullchain.pem, not cert.pem.',
    },
    (_endpoint, _seen, detail) => [
      `${detail} Browsers cope with that, and homeservers do not.`,
      "Serve the full chain: fullchain.pem, not cert.pem (also in Synapse's tls_certificate_path). If the issuer is your own root, give it to Fedlens (--ca).",
    ],
  ),
  HANDSHAKE_RULE,
  {
    code: 'tls.expiring-soon',
    title: 'Certificate expires soon',
    stage: 'tls',
    harm: HARMLESS,
    meaning: 'Less than a sixth of its lifetime is left, and less than 14 days.',
    fix: 'Renew it, and repair automatic renewal.',
    find(endpoint, seen) {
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
