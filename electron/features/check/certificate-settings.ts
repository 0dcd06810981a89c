import type { Snippet } from '../../../shared/findings/finding.ts'
import type { SeenEndpoint } from '../../core/probe/observations.ts'
import { lines } from './evidence.ts'
import { isBareSynapse, type Proxy } from './proxies.ts'
import { argument, command, safeName } from './settings.ts'

export type CertbotTask = 'renew' | 'obtain'

const filesOf = (host: string) => ({
  chain: `/etc/letsencrypt/live/${host}/fullchain.pem`,
  key: `/etc/letsencrypt/live/${host}/privkey.pem`,
  both: `/etc/haproxy/certs/${host}.pem`,
})

/** What gets the certificate, and makes the proxy take it up now and after each renewal. */
function commands(host: string, proxy: Proxy | null, task: CertbotTask | undefined): string {
  const { chain, key, both } = filesOf(host)
  const ways: Partial<Record<Proxy, { plugin: string; reload: string }>> = {
    nginx: { plugin: '--nginx', reload: 'nginx -s reload' },
    Apache: { plugin: '--apache', reload: 'apachectl graceful' },
    lighttpd: { plugin: '--webroot -w /var/www/html', reload: 'systemctl restart lighttpd' },
    HAProxy: {
      plugin: '--standalone',
      reload: `mkdir -p /etc/haproxy/certs && (umask 077 && cat ${chain} ${key} > ${both}) && systemctl reload haproxy`,
    },
  }
  const way = proxy && ways[proxy]
  if (task !== 'obtain') return lines(task && 'certbot renew', (task ?? proxy === 'HAProxy') && way?.reload)
  const names = `--cert-name ${argument(host)} -d ${argument(host)}`
  const note = proxy === 'HAProxy' ? '# Port 80 must be free while this runs\n' : ''
  return way
    ? `${note}certbot certonly ${way.plugin} ${names} --deploy-hook '${way.reload}'`
    : `certbot certonly ${names}`
}

/** How to get a certificate, and where the proxy or Synapse is told of it with its chain. */
export function certificateSnippets(endpoint: SeenEndpoint, proxy: Proxy | null, task?: CertbotTask): Snippet[] {
  const { tlsName, address, port } = endpoint
  const host = safeName(tlsName)
  const { chain, key, both } = filesOf(host)
  const settings: Partial<Record<Proxy, string>> = {
    nginx: `ssl_certificate ${chain};\nssl_certificate_key ${key};`,
    Apache: `SSLEngine on\nSSLCertificateFile ${chain}\nSSLCertificateKeyFile ${key}`,
    lighttpd: `ssl.engine = "enable"\nssl.pemfile = "${chain}"\nssl.privkey = "${key}"`,
    HAProxy: `bind :${port} ssl crt ${both}`,
    Caddy: `# Add this address to your site block, and remove its tls directive: Caddy then gets the certificate itself\n${host}:${port}`,
    Traefik:
      '# With the names of your own router and certificate resolver\ntraefik.http.routers.matrix.tls.certresolver=letsencrypt',
  }
  const setting = proxy && settings[proxy]
  const usesCertbot = proxy !== 'Caddy' && proxy !== 'Traefik' && tlsName !== address
  const shell = usesCertbot && commands(host, proxy, task)
  // A certificate that exists already may be filed under another of its names.
  const where = usesCertbot && task !== 'obtain' ? ' ("certbot certificates" lists your own paths)' : ''
  const own = {
    label: `Synapse's homeserver.yaml, with files that Synapse may read, then restart it${where}`,
    code: `tls_certificate_path: ${chain}\ntls_private_key_path: ${key}`,
  }
  return [
    ...(shell ? [command(shell)] : []),
    ...(setting ? [{ label: `${proxy}, for port ${port} of ${host}, then reload${where}`, code: setting }] : []),
    ...(isBareSynapse(endpoint) ? [own] : []),
  ]
}
