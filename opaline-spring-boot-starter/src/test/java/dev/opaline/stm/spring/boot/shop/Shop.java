package dev.opaline.stm.spring.boot.shop;

import dev.opaline.stm.Block;
import dev.opaline.stm.TInt;
import dev.opaline.stm.collections.TSet;
import java.util.Set;
import org.springframework.dao.ConcurrencyFailureException;
import org.springframework.retry.annotation.Retryable;
import org.springframework.stereotype.Service;
import org.springframework.transaction.annotation.Propagation;
import org.springframework.transaction.annotation.Transactional;
import org.springframework.transaction.event.TransactionalEventListener;

@Service
public class Shop {
  /** An event that is its own listener's work. */
  public record AfterCommit(Runnable work) {}

  private final TInt next = new TInt(1);
  private final Set<Integer> sold = new TSet<>();
  private final Items items;

  Shop(Items items) {
    this.items = items;
  }

  public Set<Integer> sold() {
    return sold;
  }

  /** Takes an id, and notes it in memory. */
  public int reserve() {
    int id = next.get();
    next.set(id + 1);
    sold.add(id);
    return id;
  }

  @Transactional
  public void sell() {
    items.save(new Item(reserve(), 1));
  }

  @Transactional
  public void run(Block<Exception> body) throws Exception {
    body.execute();
  }

  @Transactional(timeout = 0)
  public void runTooLate(Block<Exception> body) throws Exception {
    body.execute();
  }

  @Transactional(propagation = Propagation.NOT_SUPPORTED)
  public void runWithout(Block<Exception> body) throws Exception {
    body.execute();
  }

  @Retryable(retryFor = ConcurrencyFailureException.class, maxAttempts = 5)
  @Transactional
  public void runAgainIfNeedBe(Block<Exception> body) throws Exception {
    body.execute();
  }

  @TransactionalEventListener
  public void afterCommit(AfterCommit event) {
    event.work.run();
  }
}
