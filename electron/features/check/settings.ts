import { parseServerName } from '../../../shared/basics/server-name.ts'
import type { Action } from '../../../shared/findings/action.ts'
import type { Snippet } from '../../../shared/findings/finding.ts'
import { commandOf, NO_FLAGS } from '../../../shared/report/command.ts'
import type { Proxy } from './proxies.ts'

/** A name for a command or a setting. The grammar of server names has no character that either would act on. */
export function safeName(name: string): string {
  return parseServerName(name)?.name ?? 'example.org'
}

export const command = (code: string): Snippet => ({ label: 'Shell', code })

/** A server name as an argument: the brackets of an IPv6 literal would be a pattern. */
export const argument = (name: string) => safeName(name).replace(/^\[.*/, "'$&'")

/** A fix that Fedlens can run itself. */
export const actionSnippet = (action: Action, label = 'Shell'): Snippet => ({
  label,
  code: commandOf(action, NO_FLAGS).line,
  action,
})

const indented = (settings: string[]) => settings.map((setting) => `    ${setting}`)

/** The `.well-known` file for a server, and the setting that serves it. */
export function wellKnownSnippets(server: string, delegate: string, proxy: Proxy | null): Snippet[] {
  const [host, path] = [safeName(server), '/.well-known/matrix/server']
  const content = `{"m.server": "${safeName(delegate)}"}`
  const settings: Partial<Record<Proxy, Snippet>> = {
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
