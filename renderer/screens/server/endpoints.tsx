import type { ReactNode } from 'react'
import type { CheckedEndpoint, ServerKeys, Tls } from '../../../shared/check/report.ts'
import { printable } from '../../../shared/basics/text.ts'
import { FOUND_BY } from '../../../shared/check/to-report.ts'
import { Disclosure } from '../../components/disclosure.tsx'
import { Panel } from '../../components/panel.tsx'
import { StateBadge, StateIcon } from '../../components/state-badge.tsx'
import { DateTime } from '../../components/time.tsx'
import classes from './server.module.css'

function Fact({ name, children }: { name: string; children: ReactNode }) {
  return (
    <>
      <dt>{name}</dt>
      <dd>{children}</dd>
    </>
  )
}

function Chain({ tls }: { tls: Tls }) {
  return tls.chain.map(({ subject, issuer, names, notAfter, sha256 }, index) => (
    <div key={index} title={`SHA-256 ${sha256}`}>
      {names.join(', ') || subject}
      <small>
        From {issuer}, until <DateTime at={notAfter} />
      </small>
    </div>
  ))
}

function Keys({ keys: { keys, validUntil } }: { keys: ServerKeys }) {
  return keys.map(({ id, key, signature }) => (
    <div key={id}>
      <StateBadge plain state={signature === 'valid' ? 'ok' : 'failed'} label={`${id}, signature ${signature}`} />
      <small>{key}</small>
      {validUntil !== null && (
        <small>
          Valid until <DateTime at={validUntil} />
        </small>
      )}
    </div>
  ))
}

function Facts({ endpoint: { host, problem, software, proxy, tls, keys, proxyTests } }: { endpoint: CheckedEndpoint }) {
  return (
    <dl className={classes.facts}>
      {problem && <Fact name="Problem">{printable(problem)}</Fact>}
      <Fact name="Host header">{host}</Fact>
      {software && (
        <Fact name="Software">{`${software.name} ${software.version}${proxy ? `, behind ${proxy}` : ''}`}</Fact>
      )}
      {tls && <Fact name="TLS">{`${tls.protocol}, ${tls.cipher}`}</Fact>}
      {tls && (
        <Fact name="Certificates">
          <Chain tls={tls} />
        </Fact>
      )}
      {keys && (
        <Fact name="Keys">
          <Keys keys={keys} />
        </Fact>
      )}
      {proxyTests.length > 0 && (
        <Fact name="Proxy">
          {proxyTests.map(({ name, status, detail }) => (
            <div key={name} className={classes.test}>
              <StateIcon state={status} labelled /> {name}: {detail}
            </div>
          ))}
        </Fact>
      )}
    </dl>
  )
}

export function Endpoints({ endpoints }: { endpoints: readonly CheckedEndpoint[] }) {
  return (
    <Panel title="Endpoints" hint="Every address that other servers may use" flush>
      {endpoints.map((endpoint, index) => (
        <Disclosure
          key={index}
          open={index === 0}
          icon={<StateIcon state={endpoint.status} labelled />}
          title={`${endpoint.address} port ${endpoint.port}`}
          aside={`By ${FOUND_BY[endpoint.via]}`}
        >
          <Facts endpoint={endpoint} />
        </Disclosure>
      ))}
    </Panel>
  )
}
