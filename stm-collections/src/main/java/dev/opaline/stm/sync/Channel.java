package dev.opaline.stm.sync;

import dev.opaline.stm.Access;
import dev.opaline.stm.Stm;
import dev.opaline.stm.TBoolean;
import dev.opaline.stm.collections.TQueue;
import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.BlockRunner;
import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.Names;
import dev.opaline.stm.engine.Ownership;
import dev.opaline.stm.engine.Ownership.Permit;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.graph.Graphs;
import dev.opaline.stm.graph.Leaf;
import dev.opaline.stm.waiting.Waits;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * A first-in first-out queue without a bound that hands over the right to use what it carries. An
 * access without that right throws {@link dev.opaline.stm.OwnershipException}. {@link Access} says
 * what a graph is, and how to give up ownership.
 *
 * <p>Sending and receiving are part of the running block, so one that is refused or undone changes
 * no permission. Plain objects in a message are not protected.
 *
 * @param <T> the type of the messages, which are never null
 */
@SuppressWarnings("exports") // the interface is a mark without members
public final class Channel<T> implements Leaf {

  static {
    BlockRunner.installedBy(Access.class); // whose initializer tells graphs what refs are made of
  }

  private enum Kind {
    COPYING,
    MOVING,
    EXCLUSIVE_WRITE,
    READ_ONLY
  }

  /** A message, and the cells that its receiver becomes the writer of. */
  private record Parcel<T>(T message, List<Cell> cells) implements Transaction.Box {
    @Override
    public Iterable<? extends @Nullable Object> contents() {
      return List.of(message);
    }
  }

  private final Kind kind;
  private final UnaryOperator<T> copier;
  private final TQueue<Parcel<T>> parcels = new TQueue<>();
  private final TBoolean closed = new TBoolean();

  private Channel(Kind kind, UnaryOperator<T> copier) {
    this.kind = kind;
    this.copier = copier;
  }

  /**
   * The sender keeps its graph, and the receiver owns a copy that {@link Access#copyGraph} makes.
   */
  public static <T> Channel<T> copying() {
    return copying(Access::copyGraph);
  }

  /**
   * The sender keeps its graph, and the receiver owns a copy.
   *
   * @param copier runs inside a block, so perhaps more than once; its result must share nothing
   *     transactional with its argument
   */
  public static <T> Channel<T> copying(UnaryOperator<T> copier) {
    return new Channel<>(Kind.COPYING, Arguments.present(copier, "copier"));
  }

  /** The sender may no longer read or write the graph, and the receiver owns it. */
  public static <T> Channel<T> moving() {
    return new Channel<>(Kind.MOVING, UnaryOperator.identity());
  }

  /** The receiver becomes the object's only writer, and every thread may read it. */
  public static <T> Channel<T> exclusiveWrite() {
    return new Channel<>(Kind.EXCLUSIVE_WRITE, UnaryOperator.identity());
  }

  /** Every thread may read the object. The sender becomes its only writer, unless another is. */
  public static <T> Channel<T> readOnly() {
    return new Channel<>(Kind.READ_ONLY, UnaryOperator.identity());
  }

  /**
   * Sends the message, without waiting for a receiver.
   *
   * @throws dev.opaline.stm.OwnershipException if this thread lacks the access that it would give
   *     away
   * @throws ChannelClosedException if the channel is closed
   * @throws IllegalArgumentException if a channel for single objects gets one that is not
   *     transactional
   */
  public void send(T message) {
    Arguments.present(message, "message");
    Waits.RUNNER.run(
        tx -> {
          if (closed.get()) {
            throw new ChannelClosedException("The channel is closed, so nothing more can be sent");
          }
          return parcels.add(pack(tx, message));
        });
  }

  private Parcel<T> pack(Transaction tx, T message) {
    if (kind == Kind.READ_ONLY) {
      Graphs.cellsOf(message).forEach(cell -> Ownership.openToReaders(tx, cell));
      return new Parcel<>(message, List.of());
    }
    T sent = Arguments.present(copier.apply(message), "copier's result");
    List<Cell> cells = kind == Kind.EXCLUSIVE_WRITE ? Graphs.cellsOf(sent) : Graphs.cellsIn(sent);
    if (kind == Kind.COPYING && !cells.isEmpty()) {
      requireSeparate(message, cells);
    }
    Ownership.giveAway(tx, cells, permitFor(null), "send");
    return new Parcel<>(sent, cells);
  }

  private static void requireSeparate(Object original, List<Cell> copied) {
    Set<Cell> own = new HashSet<>(copied);
    for (Cell cell : Graphs.cellsIn(original)) {
      if (own.contains(cell)) {
        throw new IllegalArgumentException(
            "The copier's result shares "
                + Names.describe(cell)
                + " with the original, which the sender would lose; copy that too");
      }
    }
  }

  private Permit permitFor(@Nullable Thread writer) {
    return new Permit(writer, kind != Kind.EXCLUSIVE_WRITE);
  }

  /**
   * Waits for the next message, and gives the calling thread its rights.
   *
   * @throws ChannelClosedException if the channel is closed and empty
   * @throws dev.opaline.stm.TransactionInterruptedException if the thread is interrupted while it
   *     waits
   */
  public T receive() {
    return Stm.atomic(
        () -> {
          T message = tryReceive();
          return message != null ? message : Stm.<T>retry();
        });
  }

  /** Like {@link #receive}, but null instead of waiting. */
  @SuppressWarnings("NullAway") // javac 17 hides the type annotations of another module
  public @Nullable T tryReceive() {
    return Waits.RUNNER.<@Nullable T>run(
        tx -> {
          Parcel<T> parcel = parcels.poll();
          if (parcel == null) {
            if (closed.get()) {
              throw new ChannelClosedException(
                  "The channel is closed, and all its messages have been received");
            }
            return null;
          }
          Permit permit = permitFor(Thread.currentThread());
          parcel.cells.forEach(cell -> Ownership.assign(tx, cell, permit));
          return parcel.message;
        });
  }

  /** Like {@link #receive}, but null if no message comes in time. */
  public @Nullable T tryReceive(Duration timeout) {
    try {
      return Waits.await(this::tryReceive, Arguments.nanos(timeout));
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      return receive(); // which ends as any interrupted block does, unless a message is there
    }
  }

  /**
   * Refuses further messages. Those that have been sent can still be received. Closing twice does
   * nothing.
   */
  public void close() {
    closed.set(true);
  }

  /** Whether it has been closed; there may still be messages in it. */
  public boolean isClosed() {
    return closed.get();
  }

  /** How many messages are waiting. */
  public int size() {
    return parcels.size();
  }

  @Override
  public String toString() {
    return "Channel[" + kind + ", size=" + size() + (isClosed() ? ", closed]" : "]");
  }
}
