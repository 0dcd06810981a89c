import { Menu, Modal } from '@mantine/core'
import { useDisclosure } from '@mantine/hooks'
import { Check, LogIn, LogOut } from 'lucide-react'
import { printable } from '../../../shared/basics/text.ts'
import { call } from '../../api/client.ts'
import { refresh } from '../../api/queries.ts'
import { useAction } from '../../hooks/use-action.ts'
import { ConnectForm } from '../homeserver/connect-form.tsx'
import { MenuButton } from '../sweeps/menu-button.tsx'
import { chooseAccount, nameOf, type Accounts } from './accounts.ts'

export function SignInForm({ onDone }: { onDone?: () => void }) {
  return (
    <ConnectForm
      who="user"
      signIn={async (input) => {
        chooseAccount((await call('rooms.signIn', input)).homeserverId)
        await refresh('rooms.accounts')
        onDone?.()
      }}
    />
  )
}

export function SignInDialog({ opened, onClose }: { opened: boolean; onClose: () => void }) {
  return (
    <Modal opened={opened} onClose={onClose} title="Sign in to your homeserver" size="lg">
      <SignInForm onDone={onClose} />
    </Modal>
  )
}

/** A join is allowed or refused to one user, so the user can be chosen. */
export function AccountMenu({ all, current }: Accounts) {
  const [isSigningIn, dialog] = useDisclosure()
  const signOut = useAction(async () => {
    await call('rooms.signOut', null)
    chooseAccount(null)
    await refresh('rooms.accounts')
  })
  return (
    <>
      <MenuButton label="Account" loading={signOut.pending}>
        {all.map((account) => (
          <Menu.Item
            key={account.homeserverId}
            leftSection={<Check size={14} aria-hidden opacity={account === current ? 1 : 0} />}
            onClick={() => chooseAccount(account.homeserverId)}
          >
            {printable(nameOf(account))}
          </Menu.Item>
        ))}
        <Menu.Item leftSection={<LogIn size={14} aria-hidden />} onClick={dialog.open}>
          Sign in as another user…
        </Menu.Item>
        {current?.homeserverId === null && (
          <Menu.Item leftSection={<LogOut size={14} aria-hidden />} onClick={() => signOut.run()}>
            Sign out
          </Menu.Item>
        )}
      </MenuButton>
      <SignInDialog opened={isSigningIn} onClose={dialog.close} />
    </>
  )
}
