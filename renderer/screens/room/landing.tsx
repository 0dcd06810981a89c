import { Button, Group, Stack, Text } from '@mantine/core'
import { useEffect } from 'react'
import { Link } from 'wouter'
import { DEMO_ROOMS, DEMO_SERVER_NAME } from '../../../shared/room/demo-rooms.ts'
import { Page } from '../../components/page.tsx'
import { Panel } from '../../components/panel.tsx'
import { AccountMenu } from './account-menu.tsx'
import { chooseAccount, useAccounts } from './accounts.ts'
import { roomPath } from './paths.ts'
import { RoomForm } from './room-form.tsx'
import { RoomList } from './room-list.tsx'

const isJoined = (room: string) => room.includes(DEMO_SERVER_NAME)

function DemoRooms({ title, rooms }: { title: string; rooms: typeof DEMO_ROOMS }) {
  return (
    <Stack gap={6}>
      <Text size="xs" c="dimmed">
        {title}
      </Text>
      <Group gap={6}>
        {rooms.map(({ room, about }) => (
          <Button key={room} component={Link} href={roomPath(room, { realm: 'demo' })} size="xs" variant="default">
            {about}
          </Button>
        ))}
      </Group>
    </Stack>
  )
}

/** `homeserverId` is 0 where the address names none. */
export function Landing({ homeserverId }: { homeserverId: number }) {
  const accounts = useAccounts(null).data
  useEffect(() => {
    if (homeserverId > 0) chooseAccount(homeserverId)
  }, [homeserverId])
  const current = accounts?.current
  return (
    <Page title="Room" actions={accounts && current && <AccountMenu {...accounts} />}>
      <RoomForm />
      {current && current.homeserverId !== null && (
        <RoomList key={current.homeserverId} {...current} id={current.homeserverId} />
      )}
      <Panel title="Try it on the demo" hint="Each is a room in the built-in lab.">
        <Stack gap="sm">
          <DemoRooms title="Before a join" rooms={DEMO_ROOMS.filter(({ room }) => !isJoined(room))} />
          <DemoRooms title="In a joined room" rooms={DEMO_ROOMS.filter(({ room }) => isJoined(room))} />
        </Stack>
      </Panel>
    </Page>
  )
}
