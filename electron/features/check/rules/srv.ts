import { excerpt } from '../../../../shared/basics/text.ts'
import type { Rule } from '../../../../shared/findings/rule.ts'
import { DNS_DELAY, lines, quoteSrv } from '../evidence.ts'
import type { Judged, Judgement } from '../rule.ts'
import { argument, command, safeName } from '../settings.ts'

const record = (
  host: string,
  { priority, weight, port }: { priority: number; weight: number; port: number },
  target: string,
) => `_matrix-fed._tcp.${safeName(host)}. 3600 IN SRV ${priority} ${weight} ${port} ${safeName(target)}.`

export const SRV_RULES: Rule<Judged, Judgement>[] = [
  {
    code: 'srv.lookup-failed',
    find({ destination: { srv, name } }) {
      if (srv?.failure?.cause !== 'srv.lookup-failed') return null
      return {
        severity: 'error',
        message: `The SRV lookup for ${name.host} fails, so Synapse gives up without trying port 8448.`,
        evidence: [srv.failure.detail],
        advice: `The name servers of ${name.host} must answer these, if only with "no such record"; broken DNSSEC is the usual cause. A .well-known file that names a port also skips SRV.`,
        snippets: [
          command(
            lines(`dig SRV _matrix-fed._tcp.${argument(name.host)}`, `dig SRV _matrix._tcp.${argument(name.host)}`),
          ),
        ],
        delay: 'Resolvers remember a failure for a few minutes.',
      }
    },
  },
  {
    code: 'srv.unavailable',
    find({ destination: { srv, name } }) {
      if (srv?.failure?.cause !== 'srv.unavailable') return null
      return {
        severity: 'error',
        message: `The SRV record of ${name.host} has the target ".", which tells others not to connect.`,
        evidence: [srv.failure.detail],
        advice: 'If the server should federate, delete the record, or give it the host and port of the homeserver.',
        snippets: [{ label: 'DNS', code: record(name.host, { priority: 10, weight: 5, port: 8448 }, name.host) }],
        delay: DNS_DELAY,
      }
    },
  },
  {
    code: 'srv.target-is-alias',
    find({ destination: { srv, hosts, name }, prospects }) {
      const alias = hosts.find(({ aliasOf }) => aliasOf !== null)
      const pointing = srv?.records.find((candidate) => candidate.name === alias?.name)
      if (!srv || !alias?.aliasOf || !pointing) return null
      const [from, to] = [excerpt(alias.name, 255), excerpt(alias.aliasOf, 255)]
      return {
        severity: 'warning',
        isUnused: !prospects.used.some(({ target }) => target === alias.name),
        message: `The SRV target ${from} is an alias of ${to}. Synapse follows it, but the standard forbids it and other software may not.`,
        evidence: [...quoteSrv(srv), { kind: 'dns-record', name: from, type: 'CNAME', value: `${to}.` }],
        advice: 'Point the record at the name that has the addresses.',
        snippets: [{ label: 'DNS', code: record(name.host, pointing, alias.aliasOf) }],
        delay: DNS_DELAY,
      }
    },
  },
  {
    code: 'srv.deprecated',
    find({ destination: { srv, name } }) {
      if (!srv?.name.startsWith('_matrix._tcp')) return null
      return {
        severity: 'info',
        message: `${name.host} publishes only _matrix._tcp, which works but is deprecated.`,
        evidence: quoteSrv(srv),
        advice: 'Add the current name, and keep the old one for older servers.',
        snippets: [{ label: 'DNS', code: lines(...srv.records.map((old) => record(name.host, old, old.name))) }],
      }
    },
  },
  {
    code: 'srv.ignored',
    find({ ignoredSrv, destination: { name, isDelegated } }) {
      if (!ignoredSrv[0]) return null
      return {
        severity: 'info',
        message: `${ignoredSrv[0].name} is not used, because ${isDelegated ? `.well-known delegates to ${name.name}` : `${name.name} names a port`}.`,
        evidence: ignoredSrv.flatMap(quoteSrv),
        advice: 'Changing this record has no effect. Delete it, or keep it pointing at the homeserver as a fallback.',
      }
    },
  },
]
