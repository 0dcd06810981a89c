import { Menu, Text } from '@mantine/core'
import { Link } from 'wouter'
import { plural } from '../../../../shared/basics/text.ts'
import type { Sweep } from '../../../../shared/sweep/sweep.ts'
import { formatDateTime } from '../../../components/time.tsx'
import { useAction } from '../../../hooks/use-action.ts'
import { useCommand } from '../../../hooks/use-command.ts'
import { MenuButton } from '../menu-button.tsx'
import { comparePath } from '../paths.ts'
import { rerunWithoutHints } from '../sweep-commands.ts'

const MOST_OFFERED = 6

export function CompareMenu({ sweep }: { sweep: Sweep }) {
  const all = useCommand('sweeps.list', null)
  const rerun = useAction(() => rerunWithoutHints(sweep))
  const isPaired = (other: Sweep) => Number(other.rerunOf === sweep.id || other.id === sweep.rerunOf)
  const others = (all.data ?? [])
    .filter((other) => other.id !== sweep.id && other.realm === sweep.realm)
    .sort((a, b) => isPaired(b) - isPaired(a))
    .slice(0, MOST_OFFERED)

  return (
    <MenuButton label="Compare" loading={rerun.pending}>
      <Menu.Item disabled={sweep.imported} onClick={rerun.run}>
        Run again without hints
        <Text size="xs" c="dimmed">
          {sweep.imported ? 'A recording cannot be run again' : 'The same servers, from the same schedules'}
        </Text>
      </Menu.Item>
      {others.length > 0 && <Menu.Divider />}
      {others.map((other) => (
        <Menu.Item key={other.id} component={Link} href={comparePath(sweep, other)}>
          <Text size="sm" truncate maw={260}>
            With {other.name}
          </Text>
          <Text size="xs" c="dimmed">
            {formatDateTime(other.startedAt)} · {plural(other.total, 'server')}
          </Text>
        </Menu.Item>
      ))}
    </MenuButton>
  )
}
