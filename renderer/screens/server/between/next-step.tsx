import { Button, List, Stack, Text } from '@mantine/core'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import type { PairReport } from '../../../../shared/between/report.ts'
import { reasonSteps } from '../../../../shared/between/wording.ts'
import { blamedServer, type Finding } from '../../../../shared/findings/finding.ts'
import { confirm } from '../../../components/confirm.tsx'
import { signInPath } from '../../homeserver/paths.ts'
import { ResetButton } from '../../homeserver/reset-button.tsx'
import { isConnected } from '../../homeserver/store.ts'
import { nameOf } from './store.ts'
import type { Pair } from './use-pair.ts'

/** The window's only way to a homeserver's own reason. It asks every time. */
function WhyButton({ homeserver, other, onAgreed }: { homeserver: string; other: string; onAgreed: () => void }) {
  async function askFirst(): Promise<void> {
    const message = (
      <Stack gap="sm">
        <Text size="sm">
          This uses your admin token on <b>{homeserver}</b>.
        </Text>
        <List size="sm" spacing={4}>
          {reasonSteps(homeserver, other).map((sentence) => (
            <List.Item key={sentence}>{sentence}</List.Item>
          ))}
        </List>
      </Stack>
    )
    if (await confirm({ title: 'Ask for its own reason?', message, action: 'Ask, and undo the backoff' })) onAgreed()
  }
  return (
    <Button size="xs" onClick={() => void askFirst()}>
      Ask for its own reason…
    </Button>
  )
}

/** The button for what Fedlens can do about a finding, if anything. */
export function nextStepOf(pair: Pair, report: PairReport, finding: Finding): ReactNode {
  const { servers, reasonFrom, standing } = report
  const other = (name: string) => (servers[0] === name ? servers[1] : servers[0])
  const connected = (name: string | null) => pair.homeservers.find((one) => isConnected(one) && nameOf(one) === name)

  if (finding.code === 'outbound.unreachable' && reasonFrom !== null && blamedServer(finding) !== other(reasonFrom)) {
    const isAdmin = pair.subject.realm === 'demo' ? standing?.homeserver === reasonFrom : connected(reasonFrom)
    const onAgreed = () => pair.start(servers, { askWhy: true })
    if (isAdmin) return <WhyButton homeserver={reasonFrom} other={other(reasonFrom)} onAgreed={onAgreed} />
    if (reasonFrom !== servers[0] || pair.subject.realm === 'demo') return null
    return (
      <Button component={Link} href={signInPath(reasonFrom)} size="xs">
        Sign in for its own reason
      </Button>
    )
  }

  const homeserver =
    finding.code === 'backoff.active' && finding.severity === 'error' && connected(blamedServer(finding))
  // On the destination's own page, Reset is in the header.
  if (!homeserver || !pair.leads) return null
  return (
    <ResetButton homeserver={homeserver} servers={[other(nameOf(homeserver))]} onDone={() => pair.start(servers)}>
      Reset…
    </ResetButton>
  )
}
