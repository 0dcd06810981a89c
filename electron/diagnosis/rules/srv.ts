import { excerpt } from '../../../shared/basics/text.ts'
import { DNS_DELAY, lines, quoteSrv } from '../evidence.ts'
import type { ServerRule } from '../rule.ts'
import { argument, command, safeName } from '../settings.ts'

const record = (
  host: string,
  { priority, weight, port }: { priority: number; weight: number; port: number },
  target: string,
) => `_matrix-fed._tcp.${safeName(host)}. 3600 IN SRV ${priority} ${weight} ${port} ${safeName(target)}.`

export const SRV_RULES: ServerRule[] = [
  {
    code: 'srv.lookup-failed',
    title: 'The SRV lookup fails',
    stage: 'srv',
    severities: ['error'],
    meaning: 'The SRV query gets SERVFAIL or no answer. Synapse then gives up, and never tries port 8448.',
    fix: 'Make the name servers answer "no such record", or delegate by .well-known with a port, which skips SRV.',
    find({ destination: { srv, name } }) {
      if (srv?.failure?.cause !== 'srv.lookup-failed') return null
      return {
        severity: 'error',
        message: `The SRV lookup for ${name.host} fails, so Synapse gives up without trying port 8448.`,
        evidence: srv.failure.detail,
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
    title: 'SRV says there is no service',
    stage: 'srv',
    severities: ['error'],
    meaning: 'The SRV target is ".", which tells others that the name does not federate.',
    fix: 'Point the record at the homeserver, or delete it.',
    find({ destination: { srv, name } }) {
      if (srv?.failure?.cause !== 'srv.unavailable') return null
      return {
        severity: 'error',
        message: `The SRV record of ${name.host} has the target ".", which tells others not to connect.`,
        evidence: srv.failure.detail,
        advice: 'If the server should federate, delete the record, or give it the host and port of the homeserver.',
        snippets: [{ label: 'DNS', code: record(name.host, { priority: 10, weight: 5, port: 8448 }, name.host) }],
        delay: DNS_DELAY,
      }
    },
  },
  {
    code: 'srv.target-is-alias',
    title: 'The SRV target is a CNAME',
    stage: 'srv',
    severities: ['warning'],
    meaning: 'An SRV target is an alias, which RFC 2782 forbids. Synapse follows it; other software may not.',
    fix: 'Point the record at the name that has the addresses.',
    find({ destination: { srv, hosts, name }, prospects }) {
      const alias = hosts.find(({ aliasOf }) => aliasOf !== null)
      const pointing = srv?.records.find((candidate) => candidate.name === alias?.name)
      if (!srv || !alias?.aliasOf || !pointing) return null
      const [from, to] = [excerpt(alias.name, 255), excerpt(alias.aliasOf, 255)]
      return {
        severity: 'warning',
        isUnused: !prospects.used.some(({ target }) => target === alias.name),
        message: `The SRV target ${from} is an alias of ${to}. Synapse follows it, but the standard forbids it and other software may not.`,
        evidence: lines(quoteSrv(srv), `${from}. CNAME ${to}.`),
        advice: 'Point the record at the name that has the addresses.',
        snippets: [{ label: 'DNS', code: record(name.host, pointing, alias.aliasOf) }],
        delay: DNS_DELAY,
      }
    },
  },
  {
    code: 'srv.deprecated',
    title: 'Only the old SRV name is published',
    stage: 'srv',
    severities: ['info'],
    meaning: 'Only _matrix._tcp is published. It still works, but was deprecated in Matrix 1.8.',
    fix: 'Publish the same record under _matrix-fed._tcp too.',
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
    title: 'An SRV record is ignored',
    stage: 'srv',
    severities: ['info'],
    meaning: 'An SRV record exists, but an explicit port or .well-known overrides it.',
    fix: 'Delete the record, or keep it pointing at the homeserver as a fallback.',
    find({ ignoredSrv, destination: { name, isDelegated } }) {
      if (!ignoredSrv[0]) return null
      return {
        severity: 'info',
        message: `${ignoredSrv[0].name} is not used, because ${isDelegated ? `.well-known delegates to ${name.name}` : `${name.name} names a port`}.`,
        evidence: lines(...ignoredSrv.map(quoteSrv)),
        advice: 'Changing this record has no effect. Delete it, or keep it pointing at the homeserver as a fallback.',
      }
    },
  },
]
