package dev.opaline.stm.spring.boot;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.spring.OpalineTransactionManager;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.BeanWrapper;
import org.springframework.beans.PropertyAccessorFactory;
import org.springframework.beans.factory.BeanFactory;
import org.springframework.beans.factory.SmartInitializingSingleton;
import org.springframework.beans.factory.annotation.AnnotatedBeanDefinition;
import org.springframework.beans.factory.annotation.Qualifier;
import org.springframework.beans.factory.config.BeanDefinition;
import org.springframework.beans.factory.config.BeanPostProcessor;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.beans.factory.support.AbstractBeanDefinition;
import org.springframework.beans.factory.support.BeanDefinitionBuilder;
import org.springframework.beans.factory.support.BeanDefinitionRegistry;
import org.springframework.beans.factory.support.BeanDefinitionRegistryPostProcessor;
import org.springframework.core.type.MethodMetadata;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.transaction.TransactionManager;
import org.springframework.util.StringUtils;

/**
 * Puts a wrapper under the name of each transaction manager, which is where Spring Data looks.
 *
 * <ul>
 *   <li>One that the application has declared by an interface is replaced once it is made, unless
 *       it turns out to be a wrapper.
 *   <li>Any other may be injected by its class, and so has to stay a bean. Its definition moves to
 *       another name, and keeps Boot's customizers.
 *   <li>But the application's own does not move if it has a qualifier, or if one of the first kind
 *       may be its wrapper. If none is, the application does not start.
 * </ul>
 */
final class ManagerWrapping
    implements BeanDefinitionRegistryPostProcessor, BeanPostProcessor, SmartInitializingSingleton {
  /** What a manager's name begins with once it has moved. */
  static final String DELEGATE_PREFIX = "opalineDelegateOf";

  static final String REMEDY =
      "give each of those @Bean methods the return type PlatformTransactionManager, or set opaline.transaction.enabled=false and wrap what you need in an OpalineTransactionManager";

  // Spring has these flags of a definition only since 6.2.
  private static final String DEFAULT_CANDIDATE = "defaultCandidate";
  private static final String FALLBACK = "fallback";

  private final Duration maxWait;
  private final Set<String> toReplace = new HashSet<>();
  private final List<String> leftAlone = new ArrayList<>();
  private @Nullable BeanFactory factory;
  private volatile boolean hasOwnWrapper;

  ManagerWrapping(Duration maxWait) {
    this.maxWait = maxWait;
  }

  @Override
  public void postProcessBeanDefinitionRegistry(BeanDefinitionRegistry registry) {
    if (!(registry instanceof ConfigurableListableBeanFactory beans)) {
      return;
    }
    List<String> names =
        Stream.of(beans.getBeanNamesForType(TransactionManager.class, true, false))
            .filter(registry::containsBeanDefinition)
            .filter(name -> mayBeAPlatformManager(beans.getType(name, false)))
            .toList();
    factory = beans;
    for (String name : names) {
      if (requireNonNull(beans.getType(name, false))
              .isAssignableFrom(OpalineTransactionManager.class)
          && !isBoots(registry.getBeanDefinition(name))) {
        toReplace.add(name);
      }
    }
    List<String> usual =
        names.stream().filter(n -> isUsual(registry.getBeanDefinition(n))).toList();
    for (String name : names) {
      BeanDefinition definition = registry.getBeanDefinition(name);
      if (isBoots(definition) || (toReplace.isEmpty() && !isQualified(definition))) {
        move(name, registry, usual.equals(List.of(name)) || definition.isPrimary());
      } else if (!toReplace.contains(name)) {
        leftAlone.add(name);
      }
    }
  }

  private static boolean mayBeAPlatformManager(@Nullable Class<?> type) {
    return type == TransactionManager.class
        || (type != null && PlatformTransactionManager.class.isAssignableFrom(type));
  }

  private static @Nullable MethodMetadata methodOf(BeanDefinition definition) {
    return definition instanceof AnnotatedBeanDefinition annotated
        ? annotated.getFactoryMethodMetadata()
        : null;
  }

  private static boolean isBoots(BeanDefinition definition) {
    MethodMetadata method = methodOf(definition);
    return method != null && method.getDeclaringClassName().startsWith("org.springframework.boot.");
  }

  /** Whether it is injected where no name or qualifier asks for it. */
  private static boolean isUsual(BeanDefinition definition) {
    return definition.isAutowireCandidate()
        && flag(definition, DEFAULT_CANDIDATE, true)
        && !flag(definition, FALLBACK, false);
  }

  private static boolean flag(BeanDefinition definition, String name, boolean ifUnknown) {
    BeanWrapper properties = PropertyAccessorFactory.forBeanPropertyAccess(definition);
    return properties.isReadableProperty(name)
        ? Boolean.TRUE.equals(properties.getPropertyValue(name))
        : ifUnknown;
  }

  private static void setFlag(BeanDefinition definition, String name, boolean value) {
    BeanWrapper properties = PropertyAccessorFactory.forBeanPropertyAccess(definition);
    if (properties.isWritableProperty(name)) {
      properties.setPropertyValue(name, value);
    }
  }

  /** The qualifier would move with the definition, and lead past the wrapper. */
  private static boolean isQualified(BeanDefinition definition) {
    MethodMetadata method = methodOf(definition);
    return method != null && method.isAnnotated(Qualifier.class.getName());
  }

  private void move(String name, BeanDefinitionRegistry registry, boolean isPrimary) {
    String delegateName = DELEGATE_PREFIX + StringUtils.capitalize(name);
    BeanDefinition delegate = registry.getBeanDefinition(name);
    AbstractBeanDefinition wrapper =
        BeanDefinitionBuilder.rootBeanDefinition(OpalineTransactionManager.class)
            .addConstructorArgReference(delegateName)
            .addConstructorArgValue(maxWait)
            .setLazyInit(delegate.isLazyInit())
            .getBeanDefinition();
    wrapper.setAutowireCandidate(delegate.isAutowireCandidate());
    setFlag(wrapper, DEFAULT_CANDIDATE, flag(delegate, DEFAULT_CANDIDATE, true));
    setFlag(wrapper, FALLBACK, flag(delegate, FALLBACK, false));
    wrapper.setPrimary(isPrimary);
    // Among the delegates, which are injected by their class, the primary one still comes first.
    setFlag(delegate, FALLBACK, !isPrimary);
    delegate.setPrimary(false);
    registry.removeBeanDefinition(name);
    registry.registerBeanDefinition(delegateName, delegate);
    registry.registerBeanDefinition(name, wrapper);
  }

  @Override
  public void postProcessBeanFactory(ConfigurableListableBeanFactory beans) {}

  @Override
  public Object postProcessAfterInitialization(Object bean, String name) {
    if (!toReplace.contains(name) || !(bean instanceof PlatformTransactionManager manager)) {
      return bean;
    }
    if (bean instanceof OpalineTransactionManager) {
      hasOwnWrapper = true;
      return bean;
    }
    return new OpalineTransactionManager(manager, maxWait);
  }

  @Override
  public void afterSingletonsInstantiated() {
    if (leftAlone.isEmpty()) {
      return;
    }
    toReplace.forEach(requireNonNull(factory)::getBean); // they may be lazy
    if (!hasOwnWrapper) {
      throw new IllegalStateException(
          "Memory would not commit with the transactions of "
              + leftAlone
              + ", which cannot be wrapped while declared by a class; "
              + REMEDY);
    }
  }
}
