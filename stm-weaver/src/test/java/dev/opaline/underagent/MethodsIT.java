package dev.opaline.underagent;

import static dev.opaline.stm.Stm.afterCommit;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.inTransaction;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.underagent.Blocks.undone;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import dev.opaline.stm.Stm;
import dev.opaline.stm.Threads.Task;
import dev.opaline.stm.annotations.Atomic;
import dev.opaline.stm.annotations.InTransaction;
import dev.opaline.stm.annotations.NotTransactional;
import dev.opaline.stm.annotations.Transactional;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;

/** The annotations on methods. */
class MethodsIT {
  private final Account account = new Account(100);
  private final List<String> sent = new ArrayList<>();

  @Atomic
  private synchronized double withdraw(long amount, String note) throws IOException {
    account.balance -= amount;
    account.note = note;
    if (account.balance < 0) {
      throw new IOException(String.valueOf(new Throwable().getStackTrace()[0].getLineNumber()));
    }
    return account.balance / 2.0;
  }

  @Test
  void anAtomicMethodCommitsOrThrowsWithItsLineNumbers() throws IOException {
    assertThat(withdraw(30, "rent")).isEqualTo(35);
    IOException thrown = catchThrowableOfType(IOException.class, () -> withdraw(99, "car"));
    assertThat(account.balance + account.note).isEqualTo("70rent");
    assertThat(
            Arrays.stream(thrown.getStackTrace())
                .filter(frame -> frame.getMethodName().startsWith("withdraw"))
                .map(StackTraceElement::getLineNumber))
        .containsExactly(
            Integer.parseInt(thrown.getMessage()), Integer.parseInt(thrown.getMessage()) - 3);
  }

  sealed interface Payer permits Teller {
    @Atomic
    default boolean isInside() {
      return inTransaction();
    }

    @Atomic
    static void pay(Account account) {
      await(account.balance > 100);
      account.balance = 0;
    }
  }

  @Transactional
  @SuppressWarnings("ArrayRecordComponent") // the only mutable state that a record can have
  record Teller(Account account, int[] tally) implements Payer, Supplier<String> {
    @Atomic
    @Override
    public String get() {
      return account.note + ++tally[0];
    }
  }

  @Test
  void recordsSealedInterfacesAndBridgesAreWoven() {
    Teller teller = new Teller(account, new int[1]);
    Supplier<String> bridged = teller;
    undone(() -> assertThat(bridged.get()).isEqualTo("1"));
    assertThat(bridged.get() + teller.isInside()).isEqualTo("1true");
    Task<Void> payment = spawn(() -> Payer.pay(account)).parked();
    account.balance++;
    payment.join();
    assertThat(account.balance).isZero();
  }

  @InTransaction("sendLater")
  long send(long id, String text) {
    sent.add(text + id);
    return 1;
  }

  @SuppressWarnings("unused") // the weaver calls it
  private long sendLater(long id, String text) {
    afterCommit(() -> send(id, text));
    return 2;
  }

  @Test
  void inATransactionTheSubstituteRuns() {
    undone(() -> send(1, "never"));
    assertThat(send(2, "now")).isOne();
    atomic(
        () -> {
          assertThat(send(3, "later")).isEqualTo(2);
          assertThat(sent).containsExactly("now2");
        });
    assertThat(sent).containsExactly("now2", "later3");
  }

  @NotTransactional
  private void audit() {
    account.note = "audited";
    Runnable inLambda = () -> account.balance--;
    inLambda.run();
  }

  @Test
  void anExemptMethodAndItsLambdasAreLeftAsWritten() {
    undone(this::audit);
    assertThat(account.balance + account.note).isEqualTo("99audited");
  }

  @Test
  void theStartUpCheckNamesAClassThatIsNotWoven() {
    Stm.requireWoven(Account.class, Payer.class, MethodsIT.class);
    assertThatIllegalStateException()
        .isThrownBy(() -> Stm.requireWoven(Account.class, Blocks.class))
        .withMessageContainingAll(Blocks.class.getName(), "-javaagent");
  }
}
