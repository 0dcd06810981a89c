import { excerpt } from '../../../../shared/basics/text.ts'
import { formatDuration } from '../../../../shared/basics/time.ts'
import { expiresSoon } from '../../../../shared/check/result.ts'
import { CODES, type Code } from '../../../../shared/findings/codes.ts'
import type { Explanation, Rule } from '../../../../shared/findings/rule.ts'
import type { SeenEndpoint } from '../../../core/probe/observations.ts'
import { httpFaultOf } from '../analysis/http-fault.ts'
import { isBareSynapse, proxyAt, proxyIn, type ReverseProxy } from '../analysis/proxy-detection.ts'
import { addressOf, nameOf, quoteCertificate, quoteExchange, WELL_KNOWN_DELAY } from '../evidence.ts'
import { certificateSnippets, wellKnownSnippets, type CertbotTask } from '../fixes/snippets.ts'
import { STOPS_ALL, type CheckFacts, type EndpointFacts, type FoundAtEndpoint } from '../rule.ts'

type HandshakeExplanation = Omit<Explanation, 'evidence'>

const NO_CLIENT_CERTIFICATE: Partial<Record<ReverseProxy, string>> = {
  nginx: 'ssl_verify_client off;',
  Apache: 'SSLVerifyClient none',
  lighttpd: 'ssl.verifyclient.activate := "disable"',
}

const USUAL_SETTINGS =
  'SSLVerifyClient in Apache, "verify required" in HAProxy, client_auth in Caddy, clientAuth in Traefik'

function wantsCertificate(endpoint: SeenEndpoint, proxy: ReverseProxy | null, seen = ''): HandshakeExplanation {
  const code = proxy && NO_CLIENT_CERTIFICATE[proxy]
  const where = code ? '' : ` (${USUAL_SETTINGS})`
  return {
    title: CODES['tls.handshake'].narrower.clientCertificate,
    message: `${nameOf(endpoint)} demands a client certificate, which homeservers do not send. ${seen}`.trim(),
    advice: `Stop asking for one on port ${endpoint.port}${where}, or give federation a host name or port of its own. If only Cloudflare should get in (Authenticated Origin Pulls), the DNS record must be proxied.`,
    snippets: code ? [{ label: `${proxy}, in place of the setting that asks for one`, code }] : [],
  }
}

/** A listener that waits for a PROXY header takes the TLS greeting for a broken one, and hangs up. */
function hangsUp({ tlsName, port }: SeenEndpoint, detail: string): HandshakeExplanation {
  return {
    message: `${detail} Likely causes are a listener that expects the PROXY protocol, a port forward with nothing behind it, or a proxy with no site of that name.`,
    advice: `If the listener on port ${port} expects the PROXY protocol (proxy_protocol in nginx, accept-proxy in HAProxy), remove that, or point DNS at the load balancer that speaks it. Otherwise check that the port leads to a running proxy with a site for ${tlsName}.`,
  }
}

function explainHandshake({ endpoint, seen }: EndpointFacts): Explanation | null {
  const { failure, tlsName, port } = endpoint
  const fault = httpFaultOf(endpoint)
  if (fault?.cause === 'tls.handshake')
    return { ...wantsCertificate(endpoint, proxyAt(endpoint, seen)), evidence: quoteExchange(fault.exchange) }
  if (failure?.cause !== 'tls.handshake') return null

  const proxy = proxyAt(endpoint, seen)
  const evidence = [`${addressOf(endpoint)}, asked for ${tlsName}`, failure.detail]
  if (failure.ending === 'wants-certificate') return { ...wantsCertificate(endpoint, proxy, failure.detail), evidence }
  if (failure.ending === 'hung-up') return { ...hangsUp(endpoint, failure.detail), evidence }
  return {
    message: failure.detail,
    evidence,
    advice: `Check that the proxy has a site and a certificate for ${tlsName} on port ${port}, allows TLS 1.2 and 1.3, and asks for no client certificate.`,
    snippets: certificateSnippets(endpoint, proxy),
  }
}

const HANDSHAKE_RULE: Rule<EndpointFacts, FoundAtEndpoint> = {
  code: 'tls.handshake',
  find(facts) {
    const explanation = explainHandshake(facts)
    return explanation && { ...explanation, harm: STOPS_ALL }
  },
}

function explain(
  endpoint: SeenEndpoint,
  seen: CheckFacts,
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
function renewal(endpoint: SeenEndpoint, { server, wellKnown }: CheckFacts): string {
  const { port, tlsName } = endpoint
  const reload = isBareSynapse(endpoint) ? 'restart Synapse' : 'reload the proxy'
  return port !== 443 && tlsName === server.host && wellKnown[0]?.response
    ? `Port 443 has a valid certificate, so port ${port} may use a second copy that is never renewed. Point both at the same files, and ${reload} after each renewal.`
    : `Renew it, find out why that did not happen by itself, and ${reload}.`
}

type ExplainTlsFailure = (
  endpoint: SeenEndpoint,
  seen: CheckFacts,
  detail: string,
) => [message: string, advice: string, certbot?: CertbotTask, instead?: Partial<Explanation>]

function tlsRule(code: Code, word: ExplainTlsFailure): Rule<EndpointFacts, FoundAtEndpoint> {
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

export const TLS_RULES: Rule<EndpointFacts, FoundAtEndpoint>[] = [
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
