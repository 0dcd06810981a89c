import { Button, Popover, Radio, Stack, Text, TextInput } from '@mantine/core'
import { Globe } from 'lucide-react'
import { PUBLIC_RESOLVER } from '../../../shared/findings/action.ts'
import { chooseResolver, useResolver } from './store.ts'

const PUBLIC_RESOLVERS = [
  PUBLIC_RESOLVER,
  { address: '1.1.1.1', name: 'Cloudflare' },
  { address: '8.8.8.8', name: 'Google' },
]

/** A local resolver or the hosts file can hide what the rest of the world sees. */
export function ResolverMenu() {
  const dns = useResolver()
  return (
    <Popover position="bottom-end" width={270} shadow="md" trapFocus returnFocus>
      <Popover.Target>
        <Button variant="default" size="xs" leftSection={<Globe size={14} aria-hidden />}>
          {dns === null ? 'Resolver' : `Resolver: ${dns}`}
        </Button>
      </Popover.Target>
      <Popover.Dropdown>
        <Stack gap="xs">
          <Radio.Group
            label="DNS resolver for checks"
            value={dns ?? ''}
            onChange={(value) => chooseResolver(value || null)}
          >
            <Stack gap={6} mt={6}>
              <Radio size="xs" value="" label="As in Settings" />
              {PUBLIC_RESOLVERS.map(({ address, name }) => (
                <Radio key={address} size="xs" value={address} label={`${name} (${address})`} />
              ))}
            </Stack>
          </Radio.Group>
          <TextInput
            size="xs"
            aria-label="Another resolver"
            placeholder="Another, as IP or IP:PORT"
            maxLength={50}
            value={dns ?? ''}
            onChange={(event) => chooseResolver(event.currentTarget.value.trim() || null)}
          />
          <Text size="xs" c="dimmed">
            A public resolver sees the records that other servers see, and skips this computer's hosts file.
          </Text>
        </Stack>
      </Popover.Dropdown>
    </Popover>
  )
}
