import { parseServerName } from '../../../../shared/basics/server-name.ts'
import type { Action } from '../../../../shared/findings/action.ts'
import type { Snippet } from '../../../../shared/findings/finding.ts'
import { commandOf, NO_FLAGS } from '../../../../shared/report/command.ts'
import type { SeenEndpoint } from '../../../core/probe/observations.ts'
import type { SoftwareProfile } from '../../../core/probe/software-profiles.ts'
import { isBareSynapse, type ReverseProxy } from '../analysis/proxy-detection.ts'
import { lines } from '../evidence.ts'

/** A name for a command or a setting. A valid server name has no character with a special meaning in either. */
export function safeName(name: string): string {
  return parseServerName(name)?.name ?? 'example.org'
}

export const shellSnippet = (code: string): Snippet => ({ label: 'Shell', code })

/** A server name as an argument: the brackets of an IPv6 literal would be a pattern. */
export const shellArgument = (name: string) => safeName(name).replace(/^\[.*/, "'$&'")

/** A fix that Fedlens can run itself. */
export const actionSnippet = (action: Action, label = 'Shell'): Snippet => ({
  label,
  code: commandOf(action, NO_FLAGS).line,
  action,
})

/** "the configuration of example.org (usually tuwunel.toml)". */
export const configurationOf = (server: string, { name, isGuess, settings: { file } }: SoftwareProfile) =>
  `the configuration of ${safeName(server)}${file ? ` (usually ${file}${isGuess ? `, if it runs ${name}` : ''})` : ''}`

const indented = (settings: string[]) => settings.map((setting) => `    ${setting}`)

/** The `.well-known` file for a server, and the setting that serves it. */
export function wellKnownSnippets(server: string, delegate: string, proxy: ReverseProxy | null): Snippet[] {
  const [host, path] = [safeName(server), '/.well-known/matrix/server']
  const content = `{"m.server": "${safeName(delegate)}"}`
  const settings: Partial<Record<ReverseProxy, Snippet>> = {
    nginx: {
      label: `Or in nginx, in the server block of ${host}, in place of any location for that file`,
      code: [
        `location = ${path} {`,
        ...indented(['default_type application/json;', `return 200 '${content}';`]),
        '}',
      ].join('\n'),
    },
    Caddy: {
      label: `Or in the Caddyfile, in the site block of ${host}, above any other handle block`,
      code: [
        `handle ${path} {`,
        ...indented(['header Content-Type application/json', `respond \`${content}\``]),
        '}',
      ].join('\n'),
    },
    HAProxy: {
      label: 'Or in HAProxy, in the frontend, above any other http-request rule',
      code: `http-request return status 200 content-type application/json string '${content}' if { hdr(host) -i ${host} ${host}:443 } { path ${path} }`,
    },
  }
  const setting = proxy && settings[proxy]
  return [{ label: `https://${host}${path}`, code: content }, ...(setting ? [setting] : [])]
}

export type CertbotTask = 'renew' | 'obtain'

const filesOf = (host: string) => ({
  chain: `/etc/letsencrypt/live/${host}/fullchain.pem`,
  key: `/etc/letsencrypt/live/${host}/privkey.pem`,
  both: `/etc/haproxy/certs/${host}.pem`,
})

/** Commands that get the certificate, and reload the proxy now and after each renewal. */
function certbotCommands(host: string, proxy: ReverseProxy | null, task: CertbotTask | null): string {
  const { chain, key, both } = filesOf(host)
  const byProxy: Partial<Record<ReverseProxy, { plugin: string; reload: string }>> = {
    nginx: { plugin: '--nginx', reload: 'nginx -s reload' },
    Apache: { plugin: '--apache', reload: 'apachectl graceful' },
    lighttpd: { plugin: '--webroot -w /var/www/html', reload: 'systemctl restart lighttpd' },
    HAProxy: {
      plugin: '--standalone',
      reload: `mkdir -p /etc/haproxy/certs && (umask 077 && cat ${chain} ${key} > ${both}) && systemctl reload haproxy`,
    },
  }
  const hooks = proxy && byProxy[proxy]
  if (task !== 'obtain') return lines(task && 'certbot renew', (task ?? proxy === 'HAProxy') && hooks?.reload)
  const names = `--cert-name ${shellArgument(host)} -d ${shellArgument(host)}`
  const note = proxy === 'HAProxy' ? '# Port 80 must be free while this runs\n' : ''
  return hooks
    ? `${note}certbot certonly ${hooks.plugin} ${names} --deploy-hook '${hooks.reload}'`
    : `certbot certonly ${names}`
}

/** How to get a certificate, and the settings that make the proxy or Synapse serve it with its chain. */
export function certificateSnippets(
  endpoint: SeenEndpoint,
  proxy: ReverseProxy | null,
  task: CertbotTask | null,
): Snippet[] {
  const { tlsName, address, port } = endpoint
  const host = safeName(tlsName)
  const { chain, key, both } = filesOf(host)
  const settings: Partial<Record<ReverseProxy, string>> = {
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
  const shell = usesCertbot && certbotCommands(host, proxy, task)
  // A certificate that exists already may be filed under another of its names.
  const where = usesCertbot && task !== 'obtain' ? ' ("certbot certificates" lists your own paths)' : ''
  const own = {
    label: `Synapse's homeserver.yaml, with files that Synapse may read, then restart it${where}`,
    code: `tls_certificate_path: ${chain}\ntls_private_key_path: ${key}`,
  }
  return [
    ...(shell ? [shellSnippet(shell)] : []),
    ...(setting ? [{ label: `${proxy}, for port ${port} of ${host}, then reload${where}`, code: setting }] : []),
    ...(isBareSynapse(endpoint) ? [own] : []),
  ]
}
