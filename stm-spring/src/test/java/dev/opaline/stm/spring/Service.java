package dev.opaline.stm.spring;

import dev.opaline.stm.Block;
import java.util.concurrent.CompletableFuture;
import org.springframework.transaction.annotation.Propagation;
import org.springframework.transaction.annotation.Transactional;
import org.springframework.transaction.event.TransactionPhase;
import org.springframework.transaction.event.TransactionalEventListener;

/** A bean with a method for each kind of transaction. */
public class Service {
  @Transactional
  public void required(Block<Exception> body) throws Exception {
    body.execute();
  }

  @Transactional(readOnly = true)
  public void readOnly(Block<Exception> body) throws Exception {
    body.execute();
  }

  @Transactional(timeout = 1)
  public void timed(Block<Exception> body) throws Exception {
    body.execute();
  }

  @Transactional(noRollbackFor = Throwable.class)
  public void forgiving(Block<Exception> body) throws Exception {
    body.execute();
  }

  @Transactional(propagation = Propagation.REQUIRES_NEW)
  public void requiresNew(Block<Exception> body) throws Exception {
    body.execute();
  }

  @Transactional(propagation = Propagation.NESTED)
  public void nested(Block<Exception> body) throws Exception {
    body.execute();
  }

  @Transactional(propagation = Propagation.SUPPORTS)
  public void supports(Block<Exception> body) throws Exception {
    body.execute();
  }

  @Transactional(propagation = Propagation.NOT_SUPPORTED)
  public void notSupported(Block<Exception> body) throws Exception {
    body.execute();
  }

  @Transactional(propagation = Propagation.MANDATORY)
  public void mandatory(Block<Exception> body) throws Exception {
    body.execute();
  }

  @Transactional(propagation = Propagation.NEVER)
  public void never(Block<Exception> body) throws Exception {
    body.execute();
  }

  @Transactional
  public CompletableFuture<Void> failing(Runnable body) {
    body.run();
    return CompletableFuture.failedFuture(new ArithmeticException());
  }

  /** An event that is its own listener's work. */
  public record Event(TransactionPhase phase, Runnable work) {}

  @TransactionalEventListener(phase = TransactionPhase.BEFORE_COMMIT)
  public void beforeCommit(Event event) {
    handle(event, TransactionPhase.BEFORE_COMMIT);
  }

  @TransactionalEventListener
  public void afterCommit(Event event) {
    handle(event, TransactionPhase.AFTER_COMMIT);
  }

  @TransactionalEventListener(phase = TransactionPhase.AFTER_ROLLBACK)
  public void afterRollback(Event event) {
    handle(event, TransactionPhase.AFTER_ROLLBACK);
  }

  private static void handle(Event event, TransactionPhase phase) {
    if (event.phase == phase) {
      event.work.run();
    }
  }
}
