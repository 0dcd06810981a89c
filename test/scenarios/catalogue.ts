import { USUAL_DISCOVERY } from './discoveries.ts'
import { APACHE } from './subjects/apache.ts'
import { CADDY } from './subjects/caddy.ts'
import { CORRECT } from './subjects/correct.ts'
import { DENDRITE } from './subjects/dendrite.ts'
import { DISTRIBUTIONS } from './subjects/distributions.ts'
import { HAPROXY } from './subjects/haproxy.ts'
import { HOMESERVERS } from './subjects/homeservers.ts'
import { LIGHTTPD } from './subjects/lighttpd.ts'
import { NAMES } from './subjects/names.ts'
import { NGINX } from './subjects/nginx.ts'
import { ROUTES } from './subjects/routes.ts'
import { TLS } from './subjects/tls.ts'
import { TRAEFIK } from './subjects/traefik.ts'
import { SILENT, WELL_KNOWN } from './subjects/well-known.ts'
import { CAPABILITY_OF, correctSite, NAME } from './terms.ts'

/**
 * A set-up gives what differs from a Synapse named hs.test, delegated to a correct nginx.
 *
 * - `proxy`, `site`, `listen`: the program in front, the part of its configuration that an admin edits, and more
 *   parameters for nginx's `listen`. `inner` is a second `{ proxy, site }`, with the options of `startProxy`.
 * - `entryPoints`, `certified`: Traefik's entry point at each place, and the only names that it has a certificate for.
 * - `certificate`: 'good', 'expired', 'common-name-only' or 'none'.
 * - `server`: the name that is checked. `homeserver` is `{ software, name, config }`, and `listener` its resources.
 * - `discovery`: see discoveries.ts. `website` and `files` replace what nginx serves on the name's port 443.
 * - `silent`: places that take a connection and never answer.
 */
export function completeSetUp({ proxy = 'nginx', server = NAME, homeserver, ...rest } = {}) {
  return {
    proxy,
    site: rest.site ?? correctSite(proxy),
    certificate: 'good',
    server,
    homeserver: { software: 'synapse', name: server, ...homeserver },
    listener: ['client', 'federation'],
    discovery: USUAL_DISCOVERY,
    silent: [],
    ...rest,
  }
}

/**
 * A scenario is a `name`, a `setUp` and what to expect of it.
 *
 * - `problems`: the errors and warnings, in order. `depth` is the least that sees them.
 * - `quickCause`: what a quick sweep calls it, where it takes a greater depth to find the root cause.
 * - `isDownBeyondQuickDepth`: no message gets through, though the quick depth cannot tell.
 * - `visit`: what works for a second real Synapse. `visitBack` is the same the other way round.
 * - `isFirstContact`: the visitor starts with no delegation and no keys in its caches.
 * - `broken`: the capabilities that the report calls broken; by default, those that failed the visitor.
 * - `mayOnlyWarn`: a failed join is no error, since it is meant or cannot be seen from outside.
 * - `shows`, `finding`: more of the report and of its first finding, for `toMatchObject`.
 * - `passesEveryProxyTest`: nothing may be left unknown.
 * - `fix`: how the printed fix is applied (see fixes.ts). The check has to be ok afterwards.
 */
function complete({ setUp, problems = [], depth = 'deep', shows = {}, ...rest }) {
  const failed = [rest.visit, rest.visitBack]
    .flatMap((visit) => Object.entries(visit ?? {}))
    .flatMap(([action, hasWorked]) => (hasWorked ? [] : CAPABILITY_OF[action]))
  return { setUp: completeSetUp(setUp), problems, depth, shows, failed, broken: [...new Set(failed)], ...rest }
}

const ALL = [
  ...[CORRECT, NGINX, APACHE, HAPROXY, CADDY, LIGHTTPD, TRAEFIK, DENDRITE],
  ...[ROUTES, TLS, HOMESERVERS, WELL_KNOWN, NAMES, DISTRIBUTIONS],
].flat()

/** The silent ones wait beside the rest. First contacts go last, since each leaves its visitor in need of a restart. */
export const SCENARIOS = [
  ...SILENT,
  ...ALL.filter(({ isFirstContact }) => !isFirstContact),
  ...ALL.filter(({ isFirstContact }) => isFirstContact),
].map(complete)
