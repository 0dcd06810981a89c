import { CODES } from '../../../../shared/findings/codes.ts'
import type { Rule, Explanation } from '../../../../shared/findings/rule.ts'
import type { SeenEndpoint } from '../../../core/probe/observations.ts'
import { certificateSnippets } from '../certificate-settings.ts'
import { addressOf, nameOf, quoteExchange } from '../evidence.ts'
import { STOPS_ALL } from '../harm.ts'
import { proxyAt, type Proxy } from '../proxies.ts'
import type { AtEndpoint, FoundInCheck } from '../rule.ts'
import { httpFaultOf } from '../signs.ts'

type Wording = Omit<Explanation, 'evidence'>

const NO_CLIENT_CERTIFICATE: Partial<Record<Proxy, string>> = {
  nginx: 'ssl_verify_client off;',
  Apache: 'SSLVerifyClient none',
  lighttpd: 'ssl.verifyclient.activate := "disable"',
}

const USUAL_SETTINGS =
  'SSLVerifyClient in Apache, "verify required" in HAProxy, client_auth in Caddy, clientAuth in Traefik'

function wantsCertificate(endpoint: SeenEndpoint, proxy: Proxy | null, seen = ''): Wording {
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
function hangsUp({ tlsName, port }: SeenEndpoint, detail: string): Wording {
  return {
    message: `${detail} Likely causes are a listener that expects the PROXY protocol, a port forward with nothing behind it, or a proxy with no site of that name.`,
    advice: `If the listener on port ${port} expects the PROXY protocol (proxy_protocol in nginx, accept-proxy in HAProxy), remove that, or point DNS at the load balancer that speaks it. Otherwise check that the port leads to a running proxy with a site for ${tlsName}.`,
  }
}

function explainHandshake({ endpoint, seen }: AtEndpoint): Explanation | null {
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

export const HANDSHAKE_RULE: Rule<AtEndpoint, FoundInCheck> = {
  code: 'tls.handshake',
  find(facts) {
    const explanation = explainHandshake(facts)
    return explanation && { ...explanation, harm: STOPS_ALL }
  },
}
