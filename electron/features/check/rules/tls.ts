import { excerpt } from '../../../../shared/basics/text.ts'
import { formatDuration } from '../../../../shared/basics/time.ts'
import { expiresSoon } from '../../../../shared/check/result.ts'
import { CODES, type Code } from '../../../../shared/findings/codes.ts'
import type { EvidenceList, Explanation } from '../../../../shared/findings/rule.ts'
import { servesKeysInPlain } from '../../../core/probe/endpoint-responses.ts'
import type { SeenEndpoint } from '../../../core/probe/observations.ts'
import { httpFaultOf } from '../analysis/http-fault.ts'
import { isBareSynapse, proxyAt, proxyIn, type ReverseProxy } from '../analysis/proxy-detection.ts'
import { addressOf, nameOf, quoteCertificate, quoteExchange, quoteExchanges, WELL_KNOWN_DELAY } from '../evidence.ts'
import { certificateSnippets, wellKnownSnippets, type CertbotTask } from '../fixes/snippets.ts'
import { STOPS_ALL, type CheckFacts, type EndpointFacts, type EndpointRule, type FoundAtEndpoint } from '../rule.ts'

export const TLS_RULES: EndpointRule[] = [
  tlsRule('tls.not-tls', null, ({ endpoint }) => ({
    message: `${nameOf(endpoint)} answers without TLS. Federation requires TLS.`,
    advice: `If a proxy listens on port ${endpoint.port}, turn its TLS on for that port. If the port leads straight to the homeserver, put a reverse proxy with TLS in front. Synapse can also do without one: set "tls: true" on that listener, with tls_certificate_path and tls_private_key_path.`,
  })),
  { code: 'tls.not-tls', find: ({ endpoint }) => (servesKeysInPlain(endpoint) ? explainPlainRouter(endpoint) : null) },
  tlsRule('tls.expired', 'renew', ({ endpoint, seen }, detail) => ({
    message: `${detail} Other servers refuse it on port ${endpoint.port}.`,
    advice: renewalAdvice(endpoint, seen),
  })),
  tlsRule('tls.not-yet-valid', 'obtain', (_facts, detail) => ({ message: detail })),
  tlsRule('tls.wrong-name', 'obtain', explainWrongName),
  tlsRule('tls.self-signed', 'obtain', (_facts, detail) => ({ message: `${detail} Other servers refuse it.` })),
  tlsRule('tls.untrusted', 'obtain', (_facts, detail) => ({ message: detail })),
  tlsRule('tls.incomplete-chain', null, (_facts, detail) => ({
    message: `${detail} Browsers accept that, but homeservers do not.`,
  })),
  {
    code: 'tls.handshake',
    find(facts) {
      const explanation = explainHandshake(facts)
      return explanation && { ...explanation, impact: STOPS_ALL }
    },
  },
  {
    code: 'tls.expiring-soon',
    find({ endpoint, seen }) {
      const { certificate, failure } = endpoint
      if (!certificate || failure || !expiresSoon(certificate, seen.finishedAt)) return null
      return {
        message: `The certificate of ${nameOf(endpoint)} expires in ${formatDuration(certificate.notAfter - seen.finishedAt)}, and should have been renewed by now.`,
        evidence: quoteChain(endpoint),
        advice: renewalAdvice(endpoint, seen),
        snippets: certificateSnippets(endpoint, proxyAt(endpoint, seen), 'renew'),
      }
    },
  },
]

/** A rule for a connection that failed with this code. `detail` describes the failure. */
function tlsRule(
  code: Code,
  certbot: CertbotTask | null,
  explain: (facts: EndpointFacts, detail: string) => Omit<Explanation, 'evidence'>,
): EndpointRule {
  return {
    code,
    find(facts) {
      const { endpoint, seen } = facts
      if (endpoint.failure?.cause !== code || servesKeysInPlain(endpoint)) return null
      return {
        impact: STOPS_ALL,
        evidence: quoteChain(endpoint),
        snippets: certificateSnippets(endpoint, proxyAt(endpoint, seen), certbot),
        ...explain(facts, endpoint.failure.detail),
      }
    },
  }
}

/** Behind another proxy, Traefik has no certificate of its own. If it has one, only the router lacks TLS. */
function explainPlainRouter(endpoint: SeenEndpoint): FoundAtEndpoint {
  const { port, failure, exchanges } = endpoint
  const problem = `Traefik at ${nameOf(endpoint)} serves the homeserver over plain HTTP only. Over TLS it answers 404`
  const routerFix = `turn TLS on for the router of port ${port}, with the labels tls=true and tls.certresolver`
  const common = {
    impact: STOPS_ALL,
    evidence: [
      ...quoteExchanges(['over TLS', exchanges.keys], ['over plain HTTP', exchanges.keysInPlain]),
      ...(failure ? quoteChain(endpoint) : []),
    ],
  }
  if (!failure) return { ...common, message: `${problem}.`, advice: `In Traefik, ${routerFix}.` }
  return {
    ...common,
    title: CODES['tls.not-tls'].narrower.bypassesProxy,
    message: `${problem}, with a certificate that other servers refuse. So Traefik expects an outer proxy to handle TLS, and port ${port} bypasses that proxy.`,
    advice: `Let the outer proxy listen on port ${port} with TLS, and forward those requests to Traefik. First move Traefik's entry point to a local port, such as 127.0.0.1:8449. If there is no outer proxy, ${routerFix}.`,
    snippets: [
      {
        label: 'With matrix-docker-ansible-deploy, in vars.yml',
        code: "matrix_playbook_public_matrix_federation_api_traefik_entrypoint_host_bind_port: '127.0.0.1:8449'",
      },
    ],
  }
}

function quoteChain(endpoint: SeenEndpoint): EvidenceList {
  const chain = endpoint.tls?.chain.map(quoteCertificate) ?? [endpoint.failure?.detail]
  return [`${addressOf(endpoint)}, asked for ${endpoint.tlsName}`, ...chain]
}

/** Port 443 of the same name having a good certificate suggests that the federation port uses a forgotten copy. */
function renewalAdvice(endpoint: SeenEndpoint, { server, wellKnown }: CheckFacts): string {
  const { port, tlsName } = endpoint
  const reload = isBareSynapse(endpoint) ? 'restart Synapse' : 'reload the proxy'
  return port !== 443 && tlsName === server.host && wellKnown[0]?.response
    ? `Port 443 has a valid certificate, so port ${port} may use a second copy that is never renewed. Point both at the same files, and ${reload} after each renewal.`
    : `Renew the certificate, repair automatic renewal, and ${reload}.`
}

function explainWrongName({ endpoint, seen }: EndpointFacts, detail: string): Omit<Explanation, 'evidence'> {
  const { via, tlsName, target, port } = endpoint
  if (!via.endsWith('srv') || target === tlsName)
    return {
      message: detail,
      advice: `Serve a certificate for ${tlsName} on port ${port}. If a proxy serves another site's certificate, it usually has no site of that name on that port.`,
    }
  return {
    message: `${detail} With SRV, the certificate must be for the server name, not for the target ${excerpt(target, 255)}.`,
    advice: `Serve a certificate for ${tlsName} there, or publish this file. The file overrides the SRV record, and other servers then expect the target's own certificate.`,
    snippets: wellKnownSnippets(seen.server.name, `${target}:${port}`, proxyIn(seen.wellKnown[0]?.response)),
    delay: WELL_KNOWN_DELAY,
  }
}

function explainHandshake({ endpoint, seen }: EndpointFacts): Explanation | null {
  const { failure, tlsName, port } = endpoint
  const fault = httpFaultOf(endpoint)
  if (fault?.cause === 'tls.handshake')
    return { ...explainClientCertificate(endpoint, proxyAt(endpoint, seen)), evidence: quoteExchange(fault.exchange) }
  if (failure?.cause !== 'tls.handshake') return null

  const proxy = proxyAt(endpoint, seen)
  const evidence = [`${addressOf(endpoint)}, asked for ${tlsName}`, failure.detail]
  if (failure.ending === 'wants-certificate')
    return { ...explainClientCertificate(endpoint, proxy, failure.detail), evidence }
  if (failure.ending === 'hung-up') return { ...explainHangUp(endpoint, failure.detail), evidence }
  return {
    message: failure.detail,
    evidence,
    advice: `Check that the proxy has a site and a certificate for ${tlsName} on port ${port}, allows TLS 1.2 and 1.3, and asks for no client certificate.`,
    snippets: certificateSnippets(endpoint, proxy, null),
  }
}

const NO_CLIENT_CERTIFICATE: Partial<Record<ReverseProxy, string>> = {
  nginx: 'ssl_verify_client off;',
  Apache: 'SSLVerifyClient none',
  lighttpd: 'ssl.verifyclient.activate := "disable"',
}

const USUAL_SETTINGS =
  'SSLVerifyClient in Apache, "verify required" in HAProxy, client_auth in Caddy, clientAuth in Traefik'

function explainClientCertificate(
  endpoint: SeenEndpoint,
  proxy: ReverseProxy | null,
  detail = '',
): Omit<Explanation, 'evidence'> {
  const code = proxy && NO_CLIENT_CERTIFICATE[proxy]
  const where = code ? '' : ` (${USUAL_SETTINGS})`
  return {
    title: CODES['tls.handshake'].narrower.clientCertificate,
    message: `${nameOf(endpoint)} requires a client certificate, which homeservers do not send. ${detail}`.trim(),
    advice: `Stop asking for a client certificate on port ${endpoint.port}${where}, or give federation a host name or port of its own. If only Cloudflare should get in (Authenticated Origin Pulls), the DNS record must be proxied.`,
    snippets: code ? [{ label: `${proxy}, in place of the setting that asks for a client certificate`, code }] : [],
  }
}

/** A listener that waits for a PROXY header reads the ClientHello as an invalid header, and closes the connection. */
function explainHangUp({ tlsName, port }: SeenEndpoint, detail: string): Omit<Explanation, 'evidence'> {
  return {
    message: `${detail} Likely causes are a listener that expects the PROXY protocol, a port forward with nothing behind it, or a proxy with no site of that name.`,
    advice: `If the listener on port ${port} expects the PROXY protocol (proxy_protocol in nginx, accept-proxy in HAProxy), remove that, or point DNS at the load balancer that sends it. Otherwise check that the port leads to a running proxy with a site for ${tlsName}.`,
  }
}
