import { CLIENT_WORKER, HOMESERVER, lines, PORTS } from './terms.ts'

// A fix takes the first finding and the set-up, and returns what changes in the set-up.

const LABELS = { modsecurity: 'apache' }

function checkedFor(proxy, { label = 'no snippet', code } = {}) {
  if (!label.toLowerCase().includes(LABELS[proxy] ?? proxy)) throw new Error(`The fix for ${proxy} is: ${label}`)
  return code
}

/** The last snippet, which has to be meant for the proxy that it is pasted into. */
export const printedFor = (proxy, { remedy }) => checkedFor(proxy, remedy.snippets.at(-1))

const atTop = (site, code) => lines(code, site)
const atEnd = (site, code) => lines(site, code)

/** Below the last line that matches, or else at the top. */
const below = (pattern) => (site, code) => {
  const all = site.split('\n')
  return lines(...all.toSpliced(all.findLastIndex((line) => pattern.test(line)) + 1, 0, code))
}

/** Above the first line that matches, or else at the end. */
const above = (pattern) => (site, code) => {
  const all = site.split('\n')
  const index = all.findIndex((line) => pattern.test(line))
  return lines(...all.toSpliced(index < 0 ? all.length : index, 0, code))
}

/** Each nginx location of a scenario is one line. */
function inEveryLocation(site, code) {
  const settings = new RegExp(`(${code.match(/^\w+/gm).join('|')}) [^;]*;`, 'g')
  return site.replace(/^(.*location \S+ ?\S* \{)(.*proxy_pass.*)$/gm, (_, start, rest) => {
    return `${start} ${code.replaceAll('\n', ' ')}${rest.replace(settings, '')}`
  })
}

const hasCatchAll = (site) => /^handle \{/m.test(site)

/** The words of a snippet's label, and what an admin who reads them does with it. The first that matches decides. */
// prettier-ignore
const PLACES = [
  [/the form of each proxy_pass/, (site, code) => site.replace(/proxy_pass http:\/\/([\d.:]+)[^;]*;/g, (_, address) => code.replace('HOST:PORT', address))],
  [/in every location/, inEveryLocation],
  [/beside the other locations/, (site, code) => (site.includes('location /_matrix/ ') ? site : atTop(site, code))],
  [/in place of any other AllowEncodedSlashes/, (site, code) => atTop(site.replace(/^AllowEncodedSlashes.*/m, ''), code)],
  [/below the other lines for \/_matrix/, below(/^ProxyPass.*_matrix/)],
  [/above each group of RewriteCond/, (site, code) => site.replace(/^RewriteCond.*USER_AGENT/gm, (line) => lines(code, line))],
  [/below the other use_backend lines/, below(/^use_backend.*_matrix/)],
  [/end of each "http-request deny if"/, (site, code) => site.replace(/deny if.*user-agent.*/g, `$& ${code}`)],
  [/end of each "http-request deny unless"/, (site, code) => site.replace(/deny unless.*user-agent.*/g, `$& ${code}`)],
  [/below the other routes/, (site, code) => (hasCatchAll(site) ? site : atEnd(site, code))],
  [/instead of that line if a handle/, (site, code) => (hasCatchAll(site) ? atEnd(site, code) : site)],
  [/above the other conditions/, above(/_matrix/)],
  [/at the top of/, atTop],
  [/below every other section|at the end of|beside the labels|as a label of|Traefik's flags/, atEnd],
]

const TRAEFIK_MIDDLEWARES = /^traefik\.http\.routers\.[\w-]+\.middlewares=.*/gm

/** The words of a piece of advice, and the change that they ask for. */
// prettier-ignore
const SETTINGS = [
  [/Remove .*"set \$args"/, /set \$args "";/g],
  [/Remove the proxy_set_header that clears Authorization/, /proxy_set_header Authorization "";/g],
  [/Remove the limit_except block or \$request_method test/, /limit_except [^}]*\}|if \(\$request_method[^}]*\}/g],
  [/Remove the rule that refuses escaped/, /if \(\$request_uri ~\* "%2f"[^}]*\}|^http-request deny.*%23.*/gm],
  [/Remove the setting that hides or replaces Content-Type/, /(proxy_hide_header|add_header) Content-Type[^;]*;/g],
  [/keep the test of \$http_user_agent only in the locations for other paths/, /if \(\$http_user_agent[^}]*\}/g],
  [/Replace a RewriteRule that has the flag \[P\] with such a line/, /^RewriteRule (\S+ \S+) \[P\]/gm, 'ProxyPassMatch $1'],
  [/Add nocanon at the end of each ProxyPass and ProxyPassMatch/, /^ProxyPass(Match)? \S+ \S+$/gm, '$& nocanon'],
  [/Remove "RequestHeader unset Authorization"/, /RequestHeader unset Authorization/g],
  [/Remove (any|the) rule on Content-Length/, /^RewriteCond.*Content-Length.*\n.*/gm],
  [/Remove the set-path, set-query, set-uri/, /^http-request set-(path|uri).*/gm],
  [/Remove "http-request del-header Authorization"/, /http-request del-header Authorization/g],
  [/Remove the "http-request deny" rule on the method/, /http-request deny if METH_PUT/g],
  [/Remove or raise the "http-request deny" rule on the size/, /^http-request deny.*content-length.*/gm],
  [/Remove the rewrite and uri directives/, /^rewrite .*/gm],
  [/write handle in place of handle_path/i, /handle_path/g, 'handle'],
  [/Remove "header_up -Authorization"/, /header_up -Authorization/g],
  [/Raise max_size in request_body to 50MB/, /max_size 1MB/g, 'max_size 50MB'],
  [/Write @protected after basicauth/, /basicauth +\{/g, 'basicauth @protected {'],
  [/Take the .*middlewares .*off the routers/, TRAEFIK_MIDDLEWARES],
  [/Take the login middleware off the routers that serve only Matrix/, /^traefik\.http\.routers\.worker-\w+\.middlewares=.*/gm],
  [/maxRequestBodyBytes to 52428800/, /(?<=maxRequestBodyBytes=)\d+/g, '52428800'],
  [/Remove Method from the rules/, / && Method\(.*?\)/g],
  [/Remove the rule on \$HTTP\["request-method"\]/, /\$HTTP\["request-method"\][^}]*\}/g],
  [/Raise server\.max-request-size to 51200/, /(?<=max-request-size = )\d+/g, '51200'],
]

/** The same for advice about one route. */
// prettier-ignore
const ROUTES = [
  [/Remove or correct any rule that refuses or diverts/, /^location ~ \S+ \{ return 404; \}|^http-request deny if \{ path_sub \/.*/gm],
  [/Correct or remove the rule for these paths/, CLIENT_WORKER, HOMESERVER],
  [/correct its address in the proxy|listens on the address given there/, `${PORTS.nothing}`, `${PORTS.homeserver}`],
]

/** Does what the fix says and nothing else. A setting is changed in every block only if the advice asks for that. */
export function asPrinted({ remedy: { advice, snippets } }, { proxy, site, homeserver }) {
  const everyBlock =
    homeserver?.software === 'dendrite' ? /at every .* under \/_matrix\./ : /at every .* also those for workers/
  const isEverywhere = everyBlock.test(advice)
  let changed = site
  for (const [words, pattern, replacement = ''] of isEverywhere ? [...SETTINGS, ...ROUTES] : ROUTES)
    if (words.test(advice)) changed = changed.replaceAll(pattern, replacement)
  for (const snippet of snippets) {
    const [, paste] = PLACES.find(([words]) => words.test(snippet.label)) ?? []
    if (!paste) throw new Error(`It is not clear where this goes: ${snippet.label}`)
    changed = paste(changed, checkedFor(proxy, snippet))
  }
  return { site: changed }
}

export const asPrintedInside = (finding, { inner }) => ({ inner: { ...inner, ...asPrinted(finding, inner) } })
export const aboveSite = (finding, { proxy, site }) => ({ site: atTop(site, printedFor(proxy, finding)) })
export const inPlaceOfWebsite = (finding) => ({ website: printedFor('nginx', finding) })

export const asListener = ({ fix }) => ({ listener: /names: \[(.*)\]/.exec(fix)[1].split(', ') })

/** For advice that is carried out rather than pasted. It has to say what `words` match. */
export function asAdvised(words, changes) {
  return ({ fix }) => {
    if (!words.test(fix)) throw new Error(`The fix does not say ${words}: ${fix}`)
    return changes
  }
}
