import type { ReactNode } from 'react'
import { printable } from '../../../shared/basics/text.ts'
import type { PairResult } from '../../../shared/between/result.ts'
import { pathOf } from '../../../shared/check/path.ts'
import { FOUND_BY, isContradicted } from '../../../shared/check/report.ts'
import type { CheckedEndpoint, CheckResult, ServerKeys, Tls } from '../../../shared/check/result.ts'
import type { Report } from '../../../shared/report/report.ts'
import type { ServerStatus } from '../../../shared/status/result.ts'
import { Disclosure } from '../../components/disclosure.tsx'
import { Panel } from '../../components/panel.tsx'
import { StateBadge, StateIcon } from '../../components/state-badge.tsx'
import { DateTime } from '../../components/time.tsx'
import { Waterfall } from '../../components/waterfall.tsx'
import type { ActionScope } from '../../report/action-button.tsx'
import { ReportView } from '../../report/report-view.tsx'
import { PathDiagram } from './path-diagram.tsx'
import { timedSteps } from './timed-steps.ts'
import classes from './server.module.css'

interface Props {
  check: CheckResult
  report: Report
  /** The test between two servers that is shown above. */
  pair: PairResult | null
  scope: ActionScope
  primary: ServerStatus['next'] | undefined
}

/** A check's report, with the path and the timing drawn. */
export function CheckSection({ check, report, pair, scope, primary }: Props) {
  const { server, steps, findings, endpoints, conclusive } = check
  const within = pair && pair.finishedAt >= check.finishedAt ? pair : null
  const timing = (
    <Panel title="Timing" png>
      <Waterfall steps={timedSteps(steps)} />
    </Panel>
  )
  return (
    <>
      {pair && (
        <div className={classes.section}>
          <h2>From this computer</h2>
          {within && report.headline}
        </div>
      )}
      <ReportView
        {...{ report, scope, primary }}
        drawings={{
          path: <PathDiagram nodes={pathOf(server, steps, findings, conclusive && !isContradicted(check, within))} />,
          endpoints: (
            <div className={classes.columns}>
              <Endpoints endpoints={endpoints} />
              {timing}
            </div>
          ),
        }}
      />
      {steps.length > 0 && endpoints.length === 0 && timing}
    </>
  )
}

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

function Endpoints({ endpoints }: { endpoints: readonly CheckedEndpoint[] }) {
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
