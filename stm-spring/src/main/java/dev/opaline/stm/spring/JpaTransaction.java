package dev.opaline.stm.spring;

import dev.opaline.stm.sql.Calls;
import jakarta.persistence.EntityManager;
import jakarta.persistence.EntityTransaction;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Method;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.springframework.orm.jpa.EntityManagerHolder;
import org.springframework.util.ReflectionUtils;

/**
 * The transaction of an entity manager. Its provider writes entities and commits in one call, on a
 * connection that Spring does not hand out. Hibernate can say when it passes from one to the other.
 */
final class JpaTransaction {
  /** {@code jakarta.transaction.Status.STATUS_COMMITTED}. */
  private static final Integer COMMITTED = 3;

  /** Hibernate's own methods that are called here, which have different owners in its versions. */
  private static final List<String> HIBERNATE_METHODS =
      List.of(
          "registerSynchronization",
          "isDirty",
          "getJdbcCoordinator",
          "getLogicalConnection",
          "isPhysicallyConnected");

  private static final ClassValue<Map<String, Method>> METHODS =
      new ClassValue<>() {
        @Override
        protected Map<String, Method> computeValue(Class<?> type) {
          Map<String, Method> found = new HashMap<>();
          for (Method method : type.getMethods()) {
            if (HIBERNATE_METHODS.contains(method.getName())
                && method.getDeclaringClass().getName().startsWith("org.hibernate.")
                && method.getParameterCount() == (method.getName().startsWith("register") ? 1 : 0)
                && method.trySetAccessible()) {
              found.put(method.getName(), method);
            }
          }
          return found;
        }
      };

  private final EntityManagerHolder holder;
  private final EntityManager entities;
  private final EntityTransaction transaction;
  private boolean seesCommit;
  private boolean hasSentCommit;
  private boolean hasCommitted;

  private JpaTransaction(EntityManagerHolder holder) {
    this.holder = holder;
    entities = holder.getEntityManager();
    transaction = entities.getTransaction();
  }

  static void addIfOne(Object resource, List<JpaTransaction> all) {
    try {
      if (resource instanceof EntityManagerHolder holder) {
        all.add(new JpaTransaction(holder));
      }
    } catch (IllegalStateException e) {
      // It is a stateless session or JTA's, and has no such transaction.
    }
  }

  /** Calls a chain of Hibernate's getters on its session. Null under another provider. */
  private @Nullable Object ask(String... getters) {
    Object at = entities.isOpen() ? entities.getDelegate() : null;
    for (String getter : getters) {
      Method method = at == null ? null : METHODS.get(at.getClass()).get(getter);
      at = method == null ? null : ReflectionUtils.invokeMethod(method, at);
    }
    return at;
  }

  /** False if asking for its connection would borrow one. */
  boolean mayBeConnected() {
    return entities.isOpen()
        && !Boolean.FALSE.equals(
            ask("getJdbcCoordinator", "getLogicalConnection", "isPhysicallyConnected"));
  }

  /** What keeps the connection of Hibernate's session. */
  @Nullable Object logicalConnection() {
    return ask("getJdbcCoordinator", "getLogicalConnection");
  }

  boolean mayHaveUnwrittenChanges() {
    return !Boolean.FALSE.equals(ask("isDirty"));
  }

  /**
   * As Spring does after a rollback, or an entity manager that stays open would write them later.
   */
  void dropUnwrittenChanges() {
    if (entities.isOpen() && mayHaveUnwrittenChanges()) {
      entities.clear();
    }
  }

  /** After a failure that was caught, Hibernate's commit rolls back and returns normally. */
  void requireSound() {
    if (transaction.isActive() && transaction.getRollbackOnly()) {
      throw Outcomes.markedRollbackOnly();
    }
  }

  void markRollbackOnly() {
    holder.setRollbackOnly();
    if (transaction.isActive()) {
      transaction.setRollbackOnly();
    }
  }

  /** Has the check run between the last flush and the commit, if the provider offers that. */
  void beforeCommit(Runnable lastCheck) {
    Method register = METHODS.get(transaction.getClass()).get("registerSynchronization");
    if (register == null || !transaction.isActive()) {
      return;
    }
    InvocationHandler listener =
        (proxy, method, arguments) -> {
          switch (method.getName()) {
            case "beforeCompletion" -> {
              lastCheck.run();
              hasSentCommit = true;
            }
            case "afterCompletion" -> hasCommitted = COMMITTED.equals(arguments[0]);
            default -> {
              return method.getName().equals("equals")
                  ? proxy == arguments[0]
                  : method.invoke(this);
            }
          }
          return null;
        };
    ReflectionUtils.invokeMethod(
        register, transaction, Calls.proxy(register.getParameterTypes()[0], listener));
    seesCommit = true;
  }

  boolean hasSentCommit() {
    return hasSentCommit;
  }

  boolean hasSentNoCommit() {
    return seesCommit && !hasSentCommit;
  }

  boolean hasCommitted() {
    return hasCommitted;
  }
}
