/** A request that is turned away. The message goes to the sender and the logs, so it quotes no secret and no body. */
export class Refusal extends Error {
  override readonly name = 'Refusal';

  constructor(
    readonly status: number,
    /** Short and stable, such as `signature_invalid`. */
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}
