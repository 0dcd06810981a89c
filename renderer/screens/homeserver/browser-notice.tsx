import { Anchor, Button, Group, Stack, Text } from '@mantine/core'
import type { EventPayload } from '../../../shared/api/index.ts'
import { printable } from '../../../shared/basics/text.ts'
import { PROMOTE_IN_MAS } from '../../../shared/homeserver/homeserver.ts'
import { isDesktop } from '../../api/client.ts'
import { Callout } from '../../components/callout.tsx'
import { CodeBlock, CopyButton } from '../../components/copy.tsx'

export type BrowserSignIn = EventPayload<'homeservers.signInInBrowser'>

interface Props {
  step: BrowserSignIn
  onSkipAdmin: () => void
}

/** What to do while Fedlens waits for a sign-in in the browser. */
export function BrowserNotice({ step: { url, code, adminRights }, onSkipAdmin }: Props) {
  const host = printable(new URL(url).host)
  return (
    <Callout state="info" title="Continue in your browser">
      <Stack gap="xs">
        {adminRights === 'refused' && (
          <Text size="sm">Admin rights were refused, so this request is without them.</Text>
        )}
        {isDesktop ? (
          <Group gap="xs">
            <Text size="sm">Fedlens has opened {host}. If no page appeared, open the link yourself.</Text>
            <CopyButton text={url} label="Copy link" labelled />
          </Group>
        ) : (
          <Text size="sm">
            <Anchor href={url} target="_blank" rel="noreferrer" underline="always" inherit>
              Open {host}
            </Anchor>
            {code === null ? ' and sign in there.' : ' and enter this code:'}
          </Text>
        )}
        {code !== null && <CodeBlock code={code} />}
        {adminRights === 'asked' && (
          <>
            <Text size="sm">
              If that page denies the request, your account is probably not an admin. Run this on the server and reload
              the page, or go on without admin rights.
            </Text>
            <CodeBlock code={PROMOTE_IN_MAS} />
            <Button variant="default" size="xs" onClick={onSkipAdmin} style={{ alignSelf: 'start' }}>
              Sign in without admin rights
            </Button>
          </>
        )}
      </Stack>
    </Callout>
  )
}
