import type { SignIn } from '../../shared/api/homeservers.ts'
import { FedlensError } from '../../shared/basics/errors.ts'
import { isSameAddress } from '../../shared/homeserver/homeserver.ts'
import type { Context } from '../core/app/context.ts'
import { homeserverStore } from '../core/store/homeservers.ts'
import type { SignInRequest } from '../features/homeserver/connected-homeservers.ts'
import type { Credentials } from '../features/homeserver/sign-in/credentials.ts'
import type { SignInInteraction } from '../features/homeserver/sign-in/interactive.ts'
import { offeredFiles } from './inputs.ts'

/** Reads the window's sign-in form. An empty SSH host means no SSH. */
export function signInRequestFrom(context: Context, input: SignIn): SignInRequest {
  const target = { address: input.address.trim(), sshHost: input.sshHost?.trim() || null }
  const credentials = credentialsFrom(context, input.credentials, target)
  return { ...target, credentials, serverName: input.serverName ?? null }
}

/** The page of `fedlens serve` may be on another computer, to which no redirect can come back. */
function windowInteraction({ openInBrowser, events }: Context, wantsAdmin: boolean): SignInInteraction {
  return {
    prefers: openInBrowser ? 'redirect' : 'device-code',
    wantsAdmin,
    show({ url, code }, adminRights) {
      events.emit('homeservers.signInInBrowser', { url, code, adminRights })
      openInBrowser?.(url)
    },
    askPassword: () => Promise.reject(new FedlensError('needs-password', 'This homeserver signs in with a password.')),
  }
}

function credentialsFrom(
  context: Context,
  credentials: SignIn['credentials'],
  { address, sshHost }: Pick<SignInRequest, 'address' | 'sshHost'>,
): Credentials {
  switch (credentials.kind) {
    case 'browser':
      return { kind: 'interactive', interaction: windowInteraction(context, credentials.wantsAdmin) }
    case 'token':
      return credentials
    case 'password':
      return { ...credentials, mayRefresh: true }
    case 'token-file': {
      const files = context.use(offeredFiles)
      const { path: file, unseal } = files.get(credentials.file)
      // An upload has no path to store, so it is treated as a pasted token.
      return unseal
        ? { kind: 'token', token: files.readSmall(credentials.file, 'token file').text }
        : { kind: 'token-file', file }
    }
    case 'saved-token-file': {
      const saved = context.use(homeserverStore).get(credentials.id)
      if (saved?.tokenFile && isSameAddress(saved, { url: address, sshHost }))
        return { kind: 'token-file', file: saved.tokenFile }
      throw new FedlensError(
        'refused',
        'Fedlens sends a saved token only to the address that it was given for. Choose the token file again.',
      )
    }
  }
}
