package dev.opaline.examples;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.List;
import java.util.concurrent.CountDownLatch;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

@Timeout(30)
class WorkersTest {
  @Test
  void aFailureReachesTheCallerWhileAnotherTaskStillWaits() {
    var failure = new ArithmeticException();
    Workers.Task waits = () -> new CountDownLatch(1).await();
    Workers.Task fails =
        () -> {
          throw failure;
        };
    assertThatThrownBy(() -> Workers.runAll(List.of(waits, fails))).isSameAs(failure);
  }
}
