import { asAdvised, printedFor } from '../fixes.ts'
import { ALL_FAIL, correctSite, lines } from '../terms.ts'

/** A certificate is renewed, not pasted, but the setting that names it has to be the right proxy's. */
function renewed(finding, { proxy }) {
  printedFor(proxy, finding)
  return { certificate: 'good' }
}

export const TLS = [
  ...['nginx', 'apache', 'haproxy', 'caddy'].map((proxy) => ({
    name: `${proxy} with an expired certificate`,
    setUp: { proxy, certificate: 'expired' },
    problems: ['error tls.expired'],
    fix: renewed,
  })),
  {
    name: 'a certificate with only a common name',
    setUp: { certificate: 'common-name-only' },
    problems: ['error tls.wrong-name'],
    fix: renewed,
  },
  {
    name: 'nginx demanding a client certificate',
    setUp: { site: lines('ssl_verify_client on; ssl_client_certificate cert.pem;', correctSite('nginx')) },
    problems: ['error tls.handshake'],
    fix: asAdvised(/ssl_verify_client/, { site: correctSite('nginx') }),
  },
  {
    name: 'nginx expecting the PROXY protocol',
    setUp: { listen: 'proxy_protocol' },
    problems: ['error tls.handshake'],
    fix: asAdvised(/PROXY protocol|proxy_protocol/, { listen: '' }),
  },
  {
    name: 'haproxy expecting the PROXY protocol',
    setUp: { proxy: 'haproxy', site: lines('tcp-request connection expect-proxy layer4', correctSite('haproxy')) },
    problems: ['error tls.handshake'],
    fix: asAdvised(/PROXY protocol|accept-proxy/, { site: correctSite('haproxy') }),
  },
  {
    name: 'apache demanding a client certificate',
    setUp: {
      proxy: 'apache',
      site: lines('SSLVerifyClient require', 'SSLCACertificateFile cert.pem', correctSite('apache')),
    },
    problems: ['error tls.handshake'],
    fix: asAdvised(/SSLVerifyClient/, { site: correctSite('apache') }),
  },
].map((scenario) => ({ depth: 'quick', visit: ALL_FAIL, ...scenario }))
