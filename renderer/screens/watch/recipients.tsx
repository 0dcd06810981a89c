import { Anchor, Button, Text } from '@mantine/core'
import { Link } from 'wouter'
import { listOf } from '../../../shared/basics/text.ts'
import { CHANNEL_LABELS } from '../../../shared/watch/channel.ts'
import { useCommand } from '../../api/queries.ts'
import { channelItems } from '../../attention/items.ts'
import { Callout } from '../../components/callout.tsx'

/** Where alerts go, and where they do not arrive. */
export function Recipients() {
  const { data } = useCommand('alerts.list', null)
  if (!data) return null
  const working = data.channels.filter(({ problem }) => problem === null).map(({ kind }) => CHANNEL_LABELS[kind])
  const places = ['this window', ...(data.desktop?.problem === null ? ['the desktop'] : []), ...new Set(working)]
  return (
    <>
      <Text size="sm" c="dimmed">
        Alerts go to {listOf(places)}.{' '}
        <Anchor component={Link} href="/settings" inherit underline="always">
          {data.channels.length > 0 ? 'Change that in Settings' : 'Send them to Matrix, ntfy, Discord or Slack too'}
        </Anchor>
      </Text>
      {channelItems(data).map(({ state, title, detail, action }, index) => (
        <Callout
          key={index}
          state={state}
          title={title}
          action={
            <Button size="xs" variant="default" component={Link} href={action.href}>
              {action.label}
            </Button>
          }
        >
          {detail}
        </Callout>
      ))}
    </>
  )
}
