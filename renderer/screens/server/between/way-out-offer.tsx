import { Button, Group, Text } from '@mantine/core'
import { printable } from '../../../../shared/basics/text.ts'
import { BOTH_DIRECTIONS } from '../../../../shared/between/wording.ts'
import { Panel } from '../../../components/panel.tsx'
import { OtherServerForm } from './other-server-form.tsx'
import { nameOf } from './store.ts'
import type { Pair } from './use-pair.ts'

/** The test that a check cannot make, for a server that has not had it. */
export function WayOutOffer({ pair, hasPassed }: { pair: Pair; hasPassed: boolean }) {
  const { partner, subject } = pair
  if (partner) {
    return (
      <Panel title={BOTH_DIRECTIONS} hint="Not tested yet">
        <Group justify="space-between" wrap="nowrap">
          <Text size="sm">
            Fedlens can ask {printable(nameOf(partner))} and {printable(subject.server)} to reach each other. That
            clears any backoff between them.
          </Text>
          <Button
            size="xs"
            flex="none"
            variant={pair.leads && hasPassed ? 'filled' : 'default'}
            onClick={() => pair.start([nameOf(partner), subject.server], { keepsCheck: true })}
          >
            Test both directions
          </Button>
        </Group>
      </Panel>
    )
  }
  return hasPassed ? (
    <Panel title="The way out" hint="A server that others can reach may still reach nobody itself.">
      <OtherServerForm pair={pair} action="Test the way out" isPrimary={pair.leads} />
    </Panel>
  ) : (
    <Panel title="A second opinion" hint="Another homeserver may get through where this computer does not.">
      <OtherServerForm pair={pair} action="Ask another server" />
    </Panel>
  )
}
